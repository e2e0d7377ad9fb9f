import { type ChildProcess, spawn } from 'node:child_process';
import path from 'node:path';
import { expect } from '@playwright/test';
import { stopProcess } from './devices.ts';
import { repository } from './programs.ts';

/** A script that keeps running, such as the one behind `npm start`. */
export class Script {
  readonly child: ChildProcess;
  output = '';

  constructor(name: string, args: string[], env: NodeJS.ProcessEnv) {
    const file = path.join(repository, 'scripts', `${name}.mjs`);
    this.child = spawn(process.execPath, [file, ...args], { env: { ...process.env, ...env } });
    for (const stream of [this.child.stdout, this.child.stderr]) {
      stream?.on('data', (chunk) => {
        this.output += chunk;
      });
    }
  }

  /** Waits for the pattern to be printed, and returns its groups. */
  async printed(pattern: RegExp): Promise<string[]> {
    await expect.poll(() => this.output, { intervals: [100] }).toMatch(pattern);
    return pattern.exec(this.output)?.slice(1) ?? [];
  }

  /** As Ctrl+C does. */
  stop(): Promise<void> {
    return stopProcess(this.child, 'SIGINT');
  }
}
