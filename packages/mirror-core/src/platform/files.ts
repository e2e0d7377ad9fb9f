import fs from 'node:fs';
import path from 'node:path';
import { codeOf, MirrorError } from '../base/errors.ts';
import { nativeCall } from './native.ts';
import { system } from './system.ts';

// Making, renaming and removing, where Node's own calls differ by system.

const AT_FDCWD = -100;
const RENAME_NOREPLACE = 1;
const RENAME_EXCL = 4;
const REFUSED = ['EPERM', 'EACCES', 'EBUSY'];
const OWNER_WRITES = 0o200;

const renameat2 = nativeCall('linux', 'int renameat2(int, str, int, str, uint)');
const renamex = nativeCall('macos', 'int renamex_np(str, str, uint)');
const moveFile = nativeCall('windows', 'int __stdcall MoveFileExW(str16, str16, uint)');

/**
 * Renames a file, link or directory in one step that never overwrites. False when nothing was done, because the name is
 * taken, the disk lacks the call, or for any other cause: the portable way then finds out which.
 */
export function renameNoReplace(from: string, to: string): boolean {
  if (system === 'windows') return Boolean(moveFile()?.(path.toNamespacedPath(from), path.toNamespacedPath(to), 0));
  return (renameat2()?.(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE) ?? renamex()?.(from, to, RENAME_EXCL)) === 0;
}

/**
 * Renames over a file. Windows refuses while that file is read-only or open, as it is for a moment when a virus scanner
 * reads it. `patienceMs` is how long to keep trying, with the thread blocked.
 */
export function renameOver(from: string, to: string, patienceMs = 0): void {
  const old = system === 'windows' ? fs.lstatSync(to, { throwIfNoEntry: false }) : undefined;
  if (old?.isFile() && (old.mode & OWNER_WRITES) === 0) {
    fs.chmodSync(to, old.mode | OWNER_WRITES);
    try {
      renameWhenFree(from, to, patienceMs);
    } finally {
      fs.chmodSync(to, old.mode);
    }
  } else renameWhenFree(from, to, patienceMs);
}

function renameWhenFree(from: string, to: string, patienceMs: number): void {
  for (let waited = 0, pause = 10; ; waited += pause, pause *= 2) {
    try {
      fs.renameSync(from, to);
      return;
    } catch (error) {
      if (system !== 'windows' || !REFUSED.includes(codeOf(error))) throw error;
      if (waited >= patienceMs) throw heldOpen(to);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause);
    }
  }
}

function heldOpen(file: string): MirrorError {
  return new MirrorError(
    'LOCKED',
    `Windows will not let Mirror replace ${path.basename(file)}, most likely because another program has it open. Close it there.`,
  );
}

/** Opens a file without changing its access time, which would be a write for each read. Linux lets the owner do that. */
export function openUnnoticed(file: string, flags: number): number {
  const { O_NOATIME = 0 } = fs.constants;
  try {
    return fs.openSync(file, flags | O_NOATIME);
  } catch (error) {
    if (O_NOATIME === 0 || codeOf(error) !== 'EPERM') throw error;
    return fs.openSync(file, flags);
  }
}

/** Removes a file, or a directory with all in it, if it is there. On Windows, `rmSync` of Node 23 and 24 fails on accents. */
export function remove(file: string): void {
  try {
    if (!fs.lstatSync(file).isDirectory()) fs.unlinkSync(file);
    else {
      for (const name of fs.readdirSync(file)) remove(path.join(file, name));
      fs.rmdirSync(file);
    }
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
  }
}

/** Node's recursive `mkdir` fails on the top of a drive on Windows, and calls a read-only disk ENOENT. */
export function makeDirectories(dir: string, mode?: number): void {
  const isThere = (): boolean => fs.statSync(dir, { throwIfNoEntry: false })?.isDirectory() ?? false;
  if (isThere()) return;
  if (path.dirname(dir) !== dir) makeDirectories(path.dirname(dir), mode);
  try {
    fs.mkdirSync(dir, { mode });
  } catch (error) {
    if (!isThere()) throw error;
  }
}

/** Electron's `fs` takes a file called `*.asar` for a directory, in each thread until it is told not to. */
export function seeAsarAsFiles(): void {
  Object.assign(process, { noAsar: true });
}
