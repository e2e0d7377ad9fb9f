import { foldName, nameOf, parentOf } from '../../model/paths.ts';
import type { Folder } from '../folder.ts';
import type { ScanRequest } from './comparison.ts';

/** Stands for every name in a directory. */
const ANY = '';
/** Windows may report what was removed under its 8.3 name. */
const SHORT_NAME = /~\d/;

interface Hint {
  names: Set<string>;
  /** The folded names of directories that may be other ones now, whatever their inodes say. */
  replaced: Set<string>;
  written: Set<string>;
}

export function isKnownDirectory({ index }: Folder, dir: string): boolean {
  const row = dir === '' ? undefined : index.get(dir);
  return dir === '' || row?.kind === 'directory' || (row?.kind === 'deleted' && row.stat !== undefined);
}

/** The names that are waiting to be looked at, by directory. */
export class Hints {
  readonly #folder: Folder;
  readonly #wholeTree: boolean;
  readonly #hints = new Map<string, Hint>();

  constructor(folder: Folder, wholeTree: boolean) {
    this.#folder = folder;
    this.#wholeTree = wholeTree;
  }

  get size(): number {
    return this.#hints.size;
  }

  add(dir: string, name = ANY): void {
    this.#in(dir).names.add(name);
    // Where each directory has a watch of its own, one is named only when it comes or goes.
    if (!this.#wholeTree && name !== ANY) this.noteReplaced(dir, name);
  }

  /** Keeps what an event says that this disk's stats cannot. */
  noteEvent(dir: string, name: string | undefined, renamed: boolean): void {
    const { noChangeTime, noStableInodes } = this.#folder.rules;
    if (name === undefined) return;
    if (renamed && noStableInodes) this.noteReplaced(dir, name);
    // A watch on a whole tree also reports reads, so hashing would call for more hashing.
    if (!renamed && noChangeTime && !this.#wholeTree) this.#in(dir).written.add(name);
  }

  clear(): void {
    this.#hints.clear();
  }

  /** `isQueued` says that a directory is about to be listed in full anyway. */
  take(most: number, isQueued: (dir: string) => boolean): ScanRequest[] {
    const { rules, ignore } = this.#folder;
    const requests: ScanRequest[] = [];
    for (const [dir, { names, replaced, written }] of this.#hints) {
      if (requests.length === most) break;
      this.#hints.delete(dir);
      if (isQueued(dir) && written.size === 0) continue;
      if (!isKnownDirectory(this.#folder, dir)) {
        if (ignore.ignores(dir, true)) continue;
        // It is new, or the index knows it under another spelling.
        this.add(parentOf(dir), nameOf(dir));
        this.noteReplaced(parentOf(dir), SHORT_NAME.test(nameOf(dir)) ? ANY : nameOf(dir));
        continue;
      }
      // Asked for a name in other letters, a blind disk would say that it is still there.
      const whole = names.has(ANY) || rules.caseBlind || rules.accentBlind;
      requests.push({
        dir,
        names: whole ? undefined : [...names],
        descend: (name) => replaced.has(ANY) || replaced.has(foldName(name, rules)),
        wasWritten: (name) => written.has(name),
        rehash: false,
      });
    }
    return requests;
  }

  noteReplaced(dir: string, name: string): void {
    this.#in(dir).replaced.add(foldName(name, this.#folder.rules));
  }

  #in(dir: string): Hint {
    const hint = this.#hints.get(dir) ?? { names: new Set(), replaced: new Set(), written: new Set() };
    this.#hints.set(dir, hint);
    return hint;
  }
}
