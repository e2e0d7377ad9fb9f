import type { CollectOptions, Memo, SourceFile, Verdict } from './collect.ts';
import { conflictPath, isConflictCopy } from './conflict-name.ts';
import type { Tree } from './draft.ts';
import { FreeNames } from './free-names.ts';
import { EMPTY_HASH, identityOf, type Lineage } from './lineage.ts';
import { childOf, type DiskRules } from './paths.ts';

export interface CollectInput extends CollectOptions {
  files: ReadonlyMap<string, SourceFile>;
  /** Empty unless the source is plainly one that was collected from before. */
  memos: ReadonlyMap<string, Memo>;
  /** Whether a path could be at the source without being listed, as when it is unreadable or ignored. */
  isHidden(path: string): boolean;
  /** Goes into the names of conflict copies. */
  author: string;
  tree: Tree;
  lineage: Lineage;
  rules: DiskRules;
}

export interface CollectPlan {
  verdicts: Verdict[];
  /** Source paths whose memos are of no more use. */
  forgotten: string[];
  /** The paths here that have a counterpart. All others are `onlyHere`. */
  matched: ReadonlySet<string>;
}

/** Says of each file at a source how it stands to the app, and what to do about it. */
export function planCollecting(input: CollectInput): CollectPlan {
  return new CollectPlanner(input).plan();
}

class CollectPlanner {
  readonly #input: CollectInput;
  readonly #names: FreeNames;
  readonly #verdicts: Verdict[] = [];
  readonly #matched = new Set<string>();
  /** Local files that stand for a source file with their very content, so no other may update them. */
  readonly #spokenFor = new Set<string>();
  readonly #sourceHashes = new Set<string>();
  /** By hash, the memos of paths at which the source no longer has that content. */
  readonly #departed = new Map<string, Memo[]>();
  /** By hash, where this plan puts content. */
  readonly #arriving = new Map<string, string>();
  readonly #copies = new Map<string, { paths: string[]; next: number }>();

  constructor(input: CollectInput) {
    this.#input = input;
    this.#names = new FreeNames(input.tree, input.rules);
    for (const { hash } of input.files.values()) this.#sourceHashes.add(hash);
    for (const [path, memo] of input.memos) {
      if (memo.hash === EMPTY_HASH || input.files.get(path)?.hash === memo.hash || input.isHidden(path)) continue;
      if (!this.#departed.get(memo.hash)?.push(memo)) this.#departed.set(memo.hash, [memo]);
    }
  }

  /** The surest matches come first, so that a duplicate cannot take another file's counterpart. */
  plan(): CollectPlan {
    const steps: ((file: SourceFile) => Verdict | undefined)[] = [
      (file) => this.#inPlace(file),
      (file) => this.#heldBefore(file),
      (file) => this.#edited(file),
      // A file whose own name is free keeps it, rather than lose it to another's free name.
      (file) => (this.#names.isFree(this.#wanted(file)) ? this.#fresh(file) : undefined),
      (file) => this.#fresh(file),
    ];
    let open = [...this.#input.files.values()].sort((a, b) => (a.path < b.path ? -1 : 1));
    for (const step of steps) open = open.filter((file) => !this.#accept(step(file)));
    const forgotten: string[] = [];
    for (const [path, memo] of this.#input.memos) {
      if (this.#input.files.has(path) || this.#input.isHidden(path)) continue;
      if (!this.#accept(this.#gone(path, memo))) forgotten.push(path);
    }
    return { verdicts: this.#verdicts, forgotten, matched: this.#matched };
  }

  #accept(verdict: Verdict | undefined): boolean {
    if (verdict) this.#verdicts.push(verdict);
    if (verdict?.local !== undefined) this.#matched.add(verdict.local);
    return verdict !== undefined;
  }

  #wanted({ path }: SourceFile): string {
    return childOf(this.#input.into, path);
  }

  #hashAt(path: string): string | undefined {
    const entry = this.#input.tree.get(path);
    return entry?.kind === 'file' ? entry.hash : undefined;
  }

  /** A name once seen absent says nothing about the file that has it now. */
  #memoOf({ path }: SourceFile): Memo | undefined {
    const memo = this.#input.memos.get(path);
    return memo?.absent ? undefined : memo;
  }

  /** The file here that a memo's file has become. One that never left its path is preferred to any copy of it. */
  #counterpart({ hash, base, local }: Memo): string | undefined {
    for (const known of new Set([hash, base])) {
      const paths = this.#input.lineage.descendants(identityOf(local, known));
      const isThere = (path: string): boolean => this.#hashAt(path) !== undefined;
      if (paths.includes(local) && isThere(local)) return local;
      const found = paths.find((path) => !isConflictCopy(path) && isThere(path));
      if (found !== undefined) return found;
    }
    return undefined;
  }

  /** A file here with this content: one that has no counterpart yet, if there is any. */
  #copyOf(hash: string): string | undefined {
    let copies = this.#copies.get(hash);
    if (copies === undefined) {
      // Sorted, so that the match does not depend on the order in which the copies were scanned.
      const paths = [...this.#input.tree.filesWithHash(hash)].map(({ path }) => path).sort();
      copies = { paths: [...paths.filter((path) => !isConflictCopy(path)), ...paths.filter(isConflictCopy)], next: 0 };
      this.#copies.set(hash, copies);
    }
    while (this.#spokenFor.has(copies.paths[copies.next] ?? '')) copies.next++;
    return copies.paths[copies.next] ?? copies.paths[0];
  }

  #inPlace(file: SourceFile): Verdict | undefined {
    const memo = this.#memoOf(file);
    const local = [this.#wanted(file), memo?.local].find((path) => path && this.#hashAt(path) === file.hash);
    return local === undefined ? undefined : this.#equal(file, local, memo?.hash === file.hash && memo.renamed);
  }

  #equal(file: SourceFile, local: string, renamed: boolean | undefined): Verdict {
    const { path, hash } = file;
    const wanted = this.#wanted(file);
    const isShared = this.#spokenFor.has(local);
    this.#spokenFor.add(local);
    const memo = { hash, base: hash, local };
    if (local === wanted) return { path, status: 'same', local, memo };
    if (!renamed || isShared) return { path, status: 'moved', local, memo };
    if (!this.#input.move || !this.#names.isFree(wanted)) {
      return { path, status: 'moved', local, memo: { ...memo, renamed } };
    }
    const to = this.#names.take(wanted);
    this.#matched.add(local);
    const change = { kind: 'move', from: local, to, hash } as const;
    return { path, status: 'moved', local: to, change, memo: { ...memo, local: to } };
  }

  /** Content that the app has ever held is never fetched again. That is also why two collectors cannot echo. */
  #heldBefore(file: SourceFile): Verdict | undefined {
    const { path, hash } = file;
    const own = this.#memoOf(file);
    const isUnchanged = own?.hash === hash;
    if (!isUnchanged && !this.#input.lineage.hasHeld(identityOf(own?.local ?? this.#wanted(file), hash))) return;

    const former = isUnchanged ? undefined : this.#departed.get(hash)?.pop();
    const { base, local: last } = former ?? own ?? { base: hash, local: this.#wanted(file) };
    const renamed = former !== undefined || (isUnchanged && own.renamed) || undefined;
    const memo = { hash, base, local: last, renamed };
    const isAtLast = this.#hashAt(last) === hash && !this.#spokenFor.has(last);
    const copy = isAtLast ? last : hash === EMPTY_HASH ? undefined : this.#copyOf(hash);
    const isUnsettled = copy !== undefined && base !== hash && isConflictCopy(copy);
    if (copy !== undefined && !isUnsettled) return this.#equal(file, copy, renamed);

    const local = this.#counterpart(memo);
    if (isUnsettled) {
      this.#matched.add(copy);
      return { path, status: 'conflict', local, memo };
    }
    return { path, status: local === undefined ? 'deletedHere' : 'changedHere', local, memo };
  }

  #edited(file: SourceFile): Verdict | undefined {
    const { path, hash } = file;
    const memo = this.#memoOf(file);
    if (memo === undefined) return undefined;
    const local = this.#counterpart(memo);
    // When the source still has the old content under another name, this may well be another file.
    const isOldStillThere = memo.hash !== EMPTY_HASH && this.#sourceHashes.has(memo.hash);
    if (isOldStillThere && (local === undefined || this.#matched.has(local))) return undefined;
    // Deleting or moving a file that was still empty says nothing about the content that it has now.
    if (local === undefined) return memo.hash === EMPTY_HASH ? undefined : { path, status: 'deletedHere' };

    const present = this.#hashAt(local);
    if (present !== memo.hash && present !== memo.base) return this.#conflict(file, memo, local);
    if (this.#spokenFor.has(local)) return undefined;
    this.#spokenFor.add(local);
    this.#arriving.set(hash, local);
    const change = { kind: 'copy', file, to: local, replaces: present } as const;
    return { path, status: 'changedThere', local, change, memo: { hash, base: hash, local, renamed: memo.renamed } };
  }

  /** The source's version goes beside the local one, in place of any earlier one that is still waiting there. */
  #conflict(file: SourceFile, memo: Memo, local: string): Verdict {
    const { path, hash } = file;
    const verdict: Verdict = { path, status: 'conflict', local };
    if (this.#arriving.has(hash) && hash !== EMPTY_HASH) return verdict;
    const loser = { ...file, kind: 'file', path: local, author: this.#input.author, version: {} } as const;
    let attempt = 1;
    while (!this.#names.isFree(conflictPath(loser, attempt))) attempt++;
    const to = this.#names.take(conflictPath(loser, attempt));
    this.#arriving.set(hash, to);
    const waiting = memo.hash === memo.base || memo.hash === EMPTY_HASH ? undefined : this.#copyOf(memo.hash);
    const retires = waiting && isConflictCopy(waiting) ? { path: waiting, hash: memo.hash } : undefined;
    if (retires) this.#matched.add(retires.path);
    return { ...verdict, change: { kind: 'copy', file, to, retires }, memo: { ...memo, hash, local } };
  }

  #fresh(file: SourceFile): Verdict {
    const { path, hash } = file;
    const twin = hash === EMPTY_HASH ? undefined : this.#arriving.get(hash);
    // No memo yet: it would say that the content was taken, though copying the twin may fail.
    if (twin !== undefined) return { path, status: 'moved', local: twin };
    const local = this.#names.take(this.#wanted(file));
    this.#arriving.set(hash, local);
    return { path, status: 'new', local, change: { kind: 'copy', file, to: local }, memo: { hash, base: hash, local } };
  }

  /** Nothing, when the file was only renamed at the source or is gone here too. */
  #gone(path: string, memo: Memo): Verdict | undefined {
    const local = this.#counterpart(memo);
    if (local === undefined || this.#matched.has(local)) return undefined;
    const verdict: Verdict = { path, status: 'deletedThere', local, memo: { ...memo, absent: true } };
    if (!this.#input.delete || this.#hashAt(local) !== memo.hash) return verdict;
    return { ...verdict, change: { kind: 'remove', path: local, hash: memo.hash } };
  }
}
