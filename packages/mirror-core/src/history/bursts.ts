import { isConflictCopy } from '../model/conflict-name.ts';
import { markOf, type RecordedChange } from './changes.ts';
import type { ChangeRecord } from './record.ts';

// A burst is a large part of a folder being rewritten within minutes, as by ransomware or a bad script.

export const BURST_WINDOW_MS = 600_000;
const FEWEST_FILES = 10;
const LARGE_PART = 0.3;
/** So many files are a large part of any folder. */
const MANY_FILES = 5000;
const LONGEST_LULL_MS = 120_000;

export interface Burst {
  /** The changes that it is made of, oldest first. */
  changes: RecordedChange[];
  /** What each file that it rewrote or replaced had before. */
  originals: Map<string, RecordedChange>;
  /** The last moment before it. */
  before: number;
  author: string;
}

export function burstSize(files: number): number {
  return Math.min(MANY_FILES, Math.max(FEWEST_FILES, Math.ceil(files * LARGE_PART)));
}

/**
 * The changes after a moment, without the new files that no burst can include, of which a first sync brings millions.
 * A burst archives as many files as it rewrites, while its new files may double the folder's size.
 */
export async function changesAroundBursts(record: ChangeRecord, since: number): Promise<RecordedChange[]> {
  const displacing = await record.sift(since, ({ at, before }) => at > since && before !== undefined);
  const windowOf = (at: number): number => Math.floor(at / BURST_WINDOW_MS);
  const archived = new Map<number, number>();
  for (const { at } of displacing.filter(({ shelf }) => shelf !== undefined)) {
    for (const near of [windowOf(at) - 1, windowOf(at), windowOf(at) + 1])
      archived.set(near, (archived.get(near) ?? 0) + 1);
  }
  const mayBeInBurst = ({ at, files }: RecordedChange): boolean =>
    2 * (archived.get(windowOf(at)) ?? 0) >= burstSize(files);
  if (!displacing.some(mayBeInBurst)) return displacing;
  return record.sift(since, (change) => change.at > since && (change.before !== undefined || mayBeInBurst(change)));
}

/** Others' changes to files, apart from renames, what puts an earlier version back, and the arrival of what is then displaced. */
function suspects(changes: RecordedChange[], self: string): RecordedChange[] {
  const renamed = new Set(
    changes.filter(({ after, shelf }) => after === '' && !shelf).map(({ before }) => markOf(before)),
  );
  const displaced = new Set(changes.flatMap(({ before, path, shelf }) => (shelf ? `${markOf(before)}/${path}` : [])));
  const had = new Set<string>();
  return changes.filter(({ path, how, author, before, after, shelf }) => {
    const goesBack = had.has(`${after}/${path}`);
    if (before) had.add(`${markOf(before)}/${path}`);
    if (how !== 'arrived' || author === self || after === 'dir' || goesBack || isConflictCopy(path)) return false;
    return before ? shelf !== undefined : !renamed.has(after) && !displaced.has(`${after}/${path}`);
  });
}

/** A file that is deleted while another appears may have been rewritten under a new name. */
class Tally {
  readonly #replaced = new Map<string, number>();
  #deleted = 0;
  #created = 0;

  get rewritten(): number {
    return this.#replaced.size + Math.min(this.#deleted, this.#created);
  }

  count({ path, before, after }: RecordedChange, sign: 1 | -1): void {
    if (before === undefined) this.#created += sign;
    else if (after === '') this.#deleted += sign;
    else {
      const times = (this.#replaced.get(path) ?? 0) + sign;
      if (times > 0) this.#replaced.set(path, times);
      else this.#replaced.delete(path);
    }
  }
}

/** Drops the ordinary work that came a while before the flood. */
function withoutLeadIn(changes: RecordedChange[], size: number): RecordedChange[] {
  const end = changes.at(-1)?.at ?? 0;
  const tally = new Tally();
  for (let start = changes.length - 1; start > 0; start--) {
    const [previous, change] = [changes[start - 1], changes[start]] as [RecordedChange, RecordedChange];
    tally.count(change, 1);
    const lull = change.at - previous.at;
    if (tally.rewritten >= size && lull > Math.min(LONGEST_LULL_MS, Math.max(1000, end - change.at))) {
      const leadIn = new Tally();
      for (const earlier of changes.slice(0, start)) leadIn.count(earlier, 1);
      if (leadIn.rewritten <= tally.rewritten / 10) return changes.slice(start);
    }
  }
  return changes;
}

function burstOf(changes: RecordedChange[]): Burst {
  const originals = new Map<string, RecordedChange>();
  const authors = new Map<string, number>();
  const hasDeletions = changes.filter(({ after }) => after === '').length >= FEWEST_FILES;
  let start = Number.POSITIVE_INFINITY;
  for (const change of changes) {
    const { path, before, made, at, author } = change;
    if (before && !originals.has(path)) originals.set(path, change);
    // New files are part of it only where they took the place of others.
    if (before || (hasDeletions && made > 0)) start = Math.min(start, made || at);
    authors.set(author, (authors.get(author) ?? 0) + 1);
  }
  const [author = ''] = [...authors].sort((a, b) => b[1] - a[1])[0] ?? [];
  return { changes, originals, before: Math.floor(start) - 1, author };
}

export function findBursts(recorded: RecordedChange[], self: string): Burst[] {
  const changes = suspects(recorded, self);
  const atOf = (position: number): number => changes[position]?.at ?? Number.POSITIVE_INFINITY;
  const bursts: Burst[] = [];
  let tally = new Tally();
  for (let [first, last] = [0, 0]; last < changes.length; last++) {
    tally.count(changes[last] as RecordedChange, 1);
    while (atOf(last) - atOf(first) > BURST_WINDOW_MS) tally.count(changes[first++] as RecordedChange, -1);
    const size = burstSize(changes[last]?.files ?? 0);
    if (tally.rewritten < size) continue;
    while (atOf(last + 1) - atOf(last) <= LONGEST_LULL_MS) last++;
    bursts.push(burstOf(withoutLeadIn(changes.slice(first, last + 1), size)));
    [first, tally] = [last + 1, new Tally()];
  }
  return bursts;
}
