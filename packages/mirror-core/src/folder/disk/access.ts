import fs from 'node:fs';
import { codeOf, MirrorError } from '../../base/errors.ts';
import { parentOf } from '../../model/paths.ts';
import { openUnnoticed } from '../../platform/files.ts';

/** What tells whether a file changed since it was hashed. */
export interface FileStat {
  size: number;
  mtime: number;
  ctime: number;
  ino: number;
  /** The mode on this disk, in the index only. It may differ from the entry's: only a change of it is a chmod. */
  seenMode?: number;
}

/** Stands for a change time or an inode number that the disk makes up. It matches any other. */
export const UNKNOWN = 0;
/** Stands for a mode that the disk makes up. */
export const NO_MODE = -1;

export function mayBeSame(a: number, b: number): boolean {
  return a === b || a === UNKNOWN || b === UNKNOWN;
}

export function statOf(stats: fs.Stats): FileStat {
  return { size: stats.size, mtime: stats.mtimeMs, ctime: stats.ctimeMs, ino: stats.ino };
}

export function sameStat(a: FileStat | undefined, b: FileStat): boolean {
  return a !== undefined && sameBytes(a, b) && mayBeSame(a.ctime, b.ctime);
}

/** Like `sameStat`, for a file that was linked or renamed since, which moves its ctime. */
export function sameBytes(a: FileStat, b: FileStat): boolean {
  return a.size === b.size && a.mtime === b.mtime && mayBeSame(a.ino, b.ino);
}

/** The same file, and longer. */
export function hasGrown(before: FileStat | undefined, now: FileStat): boolean {
  return before !== undefined && mayBeSame(before.ino, now.ino) && now.size > before.size;
}

export function lstat(file: string): fs.Stats | undefined {
  return fs.lstatSync(file, { throwIfNoEntry: false });
}

export const CHANGED = 'CHANGED';

export function changed(): MirrorError {
  return new MirrorError(CHANGED, 'It keeps changing on this device. Mirror will sync it once it is still.');
}

/** Resolves paths in one folder, never through a symlink. It remembers, so use one for each short batch. */
export class SafeRoot {
  readonly #root: string;
  readonly #realDirectories = new Set<string>(['']);

  constructor(root: string) {
    this.#root = root;
  }

  isDirectory(dir: string): boolean {
    if (this.#realDirectories.has(dir)) return true;
    if (!this.isDirectory(parentOf(dir)) || !lstat(`${this.#root}/${dir}`)?.isDirectory()) return false;
    this.#realDirectories.add(dir);
    return true;
  }

  forget(dir: string): void {
    this.#realDirectories.delete(dir);
  }

  resolve(path: string): string {
    if (!this.isDirectory(parentOf(path))) throw changed();
    return `${this.#root}/${path}`;
  }

  /** Opens a regular file to read. O_NONBLOCK keeps a pipe put in its place from hanging the thread. */
  open(path: string): { fd: number; stats: fs.Stats } {
    const { O_RDONLY, O_NOFOLLOW = 0, O_NONBLOCK = 0 } = fs.constants;
    let fd: number;
    try {
      fd = openUnnoticed(this.resolve(path), O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
    } catch (error) {
      throw ['ENOENT', 'ELOOP', 'ENOTDIR'].includes(codeOf(error)) ? changed() : error;
    }
    const stats = fs.fstatSync(fd);
    if (stats.isFile()) return { fd, stats };
    fs.closeSync(fd);
    throw changed();
  }
}

/** Node reads a negative number as "now", and cuts fractions down to the microsecond below. */
export function fileTime(mtime: number): number | Date {
  return mtime < 0 ? new Date(mtime) : (mtime + 0.0005) / 1000;
}
