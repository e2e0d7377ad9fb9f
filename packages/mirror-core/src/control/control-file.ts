import path from 'node:path';
import { readIfPresent, writeAtomically } from '../config/atomic-file.ts';

// One line: the format's version, the control port and its token. Only its owner can read it.
// The command loads this file, so it stays free of libraries.

export interface ControlAddress {
  port: number;
  token: string;
}

const fileIn = (home: string): string => path.join(home, 'control');

export function readControlFile(home: string): ControlAddress | undefined {
  const [, port, token] = /^1 (\d{1,5}) ([0-9a-f]{64})\n$/.exec(readIfPresent(fileIn(home))?.toString() ?? '') ?? [];
  return token === undefined ? undefined : { port: Number(port), token };
}

export function writeControlFile(home: string, { port, token }: ControlAddress): void {
  writeAtomically(fileIn(home), `1 ${port} ${token}\n`);
}

export function uiLink({ port, token }: ControlAddress): string {
  return `http://127.0.0.1:${port}/#token=${token}`;
}
