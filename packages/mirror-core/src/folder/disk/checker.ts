import type fs from 'node:fs';
import type { EntryKind } from '../../model/entry.ts';
import { parentOf } from '../../model/paths.ts';
import { changed, type FileStat, lstat, mayBeSame, type SafeRoot, sameBytes, sameStat, statOf } from './access.ts';
import { type Belief, believed } from './belief.ts';
import type { Expected } from './steps.ts';

function kindOf(stats: fs.Stats): EntryKind | 'other' {
  if (stats.isFile()) return 'file';
  if (stats.isDirectory()) return 'directory';
  return stats.isSymbolicLink() ? 'symlink' : 'other';
}

/** A write just after a step must not be recorded as the step's content: the old stat makes the next scan look. */
export function statAfter(file: string, before: fs.Stats, belief: Belief): FileStat {
  const now = lstat(file);
  const old = believed(before, belief);
  if (now === undefined) return old;
  const current = believed(now, belief);
  return sameBytes(old, current) ? current : { ...old, seenMode: current.seenMode };
}

/** The last look at each path before one batch changes it. */
export class Checker {
  readonly #safe: SafeRoot;
  /** Files with several names, of which one passed its check. Changing that name moved the ctime of them all. */
  readonly #checkedInodes = new Set<number>();

  constructor(safe: SafeRoot) {
    this.#safe = safe;
  }

  /** What is at the path, provided that the index knows it. Finding nothing is safe: nothing can be lost. */
  recheck({ path, kind, stat }: Expected): fs.Stats | undefined {
    const present = this.#safe.isDirectory(parentOf(path)) ? lstat(this.#safe.resolve(path)) : undefined;
    if (present === undefined) return undefined;
    const isSame = this.#checkedInodes.has(present.ino) ? sameBytes : sameStat;
    const known = present.isDirectory()
      ? kind === 'directory' || (kind === 'deleted' && stat !== undefined && mayBeSame(stat.ino, present.ino))
      : kind === kindOf(present) && stat !== undefined && isSame(stat, statOf(present));
    if (!known) throw changed();
    if (present.isFile() && present.nlink > 1) this.#checkedInodes.add(present.ino);
    return present;
  }
}
