import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { MirrorError } from '@mirror/core/client';

export interface Service {
  /** `mirror`, with a suffix for a home folder other than the usual one. */
  name: string;
  home: string;
  /** The program, then its arguments. */
  command: string[];
  environment: Record<string, string>;
}

/** One operating system's way to keep a program running. */
export interface ServiceManager {
  file: string;
  /** Where to look when the service does not come up. */
  diagnosis: string;
  /** Stores the service for every later start. */
  register(): Promise<void>;
  /** Resolves to whether it was started, and to what a person should know. */
  start(): Promise<{ started: boolean; notes: string[] }>;
  stop(): Promise<void>;
  unregister(): Promise<void>;
}

/** Resolves to what went wrong, or to undefined. */
export function attempt(program: string, args: string[], env = process.env): Promise<string | undefined> {
  return new Promise((resolve) => {
    execFile(program, args, { env, windowsHide: true }, (error, _stdout, stderr) => {
      if (error?.code === 'ENOENT') resolve(`${program} is not installed`);
      else resolve(error ? (stderr.trim() || error.message).replace(/\s+/g, ' ') : undefined);
    });
  });
}

export async function insist(program: string, args: string[], env = process.env): Promise<void> {
  const failure = await attempt(program, args, env);
  if (failure) throw new MirrorError('SERVICE_FAILED', `"${program} ${args.join(' ')}" failed: ${failure}`);
}

export function writeDefinition(file: string, content: string | Buffer): void {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, content, { mode: 0o644 });
}

export function xmlText(text: string): string {
  return text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
}
