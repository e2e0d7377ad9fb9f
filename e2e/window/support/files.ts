import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { expect } from '@playwright/test';

export type Files = Record<string, string | Buffer>;

export function writeFiles(folder: string, files: Files): void {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), content);
  }
}

export function readText(folder: string, name: string): string | null {
  try {
    return fs.readFileSync(path.join(folder, name), 'utf8');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return null;
    throw error;
  }
}

/** Waits until the file holds the text, or is gone if that is null. */
export function expectFile(folder: string, name: string, text: string | null): Promise<void> {
  return expect.poll(() => readText(folder, name), { message: `${name} in ${folder}`, intervals: [100] }).toBe(text);
}

/** Every path below a folder with its kind, content and executable bit, apart from Mirror's own. */
export function describeTree(folder: string, below = ''): string[] {
  return fs
    .readdirSync(path.join(folder, below))
    .sort()
    .flatMap((name) => {
      const [relative, file] = [path.join(below, name), path.join(folder, below, name)];
      if (relative === '.mirror') return [];
      const stats = fs.lstatSync(file);
      if (stats.isDirectory()) return [`${relative}/`, ...describeTree(folder, relative)];
      if (stats.isSymbolicLink()) return [`${relative} -> ${fs.readlinkSync(file)}`];
      return [`${relative} ${stats.mode & 0o100} ${createHash('sha256').update(fs.readFileSync(file)).digest('hex')}`];
    });
}
