import type { Database, RootDatabase } from 'lmdb';
import { covers, type Entry, type EntryKind } from '../../model/entry.ts';
import { includes } from '../../model/vector.ts';
import { childrenRange, prefixRange, TEXT_KEYS, type TextKey, textKey } from './keys.ts';
import { type PackedEntry, packEntry, type Row, unpackEntry } from './packed.ts';
import { Recent } from './recent.ts';
import { SharedRows } from './shared-rows.ts';
import { openTable } from './tables.ts';

/** A path at which a peer has something that this device has yet to take in. */
export type Task = [path: string, kind: EntryKind, size: number, theirSeq?: number];

export interface Backlog {
  items: number;
  files: number;
  bytes: number;
}

export interface PeerMark {
  /** How far the peer's changes have been read. */
  cursor: string | null;
  /** The rules under which the tasks were chosen. */
  rules: string;
  /** The last sequence number here that the peer has said it holds. */
  acknowledged: number;
  /** The peer was last heard to collect, so no deletion here reaches it. */
  collects?: boolean;
  /** How many entries it has sent that are kept. */
  entries: number;
}

export interface OwnRows {
  get(path: string): Row | undefined;
  children(dir: string): Iterable<Row>;
  rowPages(): Generator<Row[]>;
}

/** A peer that never reads this device's changes never collects its echoes. */
const MOST_ECHOES = 100_000;
const NO_BACKLOG: Backlog = { items: 0, files: 0, bytes: 0 };
const NO_MARK: PeerMark = { cursor: null, rules: '', acknowledged: -1, entries: 0 };

/** Short, since it starts every key. 96 bits of a device id cannot be made to match another's. */
const scopeOf = (peer: string): string => peer.slice(0, 24);

/**
 * Each peer's entries, and which of them are still to do. Its writes belong inside `Index.write`.
 * A row that a peer took from here stands for that peer's entry too, and hides any that is stored for its path.
 */
export class PeerEntries {
  readonly #entries: Database<PackedEntry, TextKey>;
  readonly #tasks: Database<Task, TextKey>;
  readonly #marks: Database<PeerMark, string>;
  readonly #own: OwnRows;
  readonly #shared: SharedRows;
  /** For rows that were taken from a peer unchanged: the peer's sequence number, by the one here. */
  readonly #echoes = new Map<string, Map<number, number>>();
  readonly #recent = new Map<string, Recent<Entry>>();
  /** The entries that the write under way changes. */
  readonly #outdated: [peer: string, path: string][] = [];
  readonly #backlogs = new Map<string, Backlog>();

  constructor(db: RootDatabase, own: OwnRows) {
    this.#own = own;
    this.#shared = new SharedRows(db);
    this.#entries = openTable(db, 'peerEntries', TEXT_KEYS);
    this.#tasks = openTable(db, 'tasks', TEXT_KEYS);
    this.#marks = openTable(db, 'peerMarks');
    this.recount();
  }

  recount(): void {
    this.#shared.discard();
    this.#echoes.clear();
    this.#backlogs.clear();
    for (const peer of this.peers()) {
      for (const { value } of this.#tasks.getRange(prefixRange(scopeOf(peer)))) this.#count(peer, value, 1);
    }
  }

  peers(): string[] {
    return [...this.#marks.getKeys()];
  }

  get(peer: string, path: string): Entry | undefined {
    const row = this.#sharedRow(peer, path);
    if (row) return entryOf(row);
    let recent = this.#recent.get(peer);
    if (recent === undefined) {
      recent = new Recent();
      this.#recent.set(peer, recent);
    }
    return recent.get(path, () => {
      const packed = this.#entries.get(textKey(path, scopeOf(peer)));
      return packed && unpackEntry(packed);
    });
  }

  isStored(peer: string, path: string): boolean {
    return this.#entries.doesExist(textKey(path, scopeOf(peer)));
  }

  children(peer: string, dir: string): Entry[] {
    const stored = this.#entries.getRange(childrenRange(dir, scopeOf(peer))).map(({ value }) => unpackEntry(value));
    return [...this.#notHidden(peer, [...stored]), ...this.#sharedAmong(peer, [...this.#own.children(dir)])];
  }

  /** Pages of entries, each read when it is asked for, so that the caller may write in between. */
  *entryPages(peer: string): Generator<Entry[]> {
    for (const stored of this.storedPages(peer)) yield this.#notHidden(peer, stored);
    for (const rows of this.#shared.hasAny(peer) ? this.#own.rowPages() : []) yield this.#sharedAmong(peer, rows);
  }

  storedPages(peer: string): Generator<Entry[]> {
    return pages(this.#entries, scopeOf(peer), unpackEntry);
  }

  taskPages(peer: string): Generator<Task[]> {
    return pages(this.#tasks, scopeOf(peer), (task) => task);
  }

  backlog(peer: string): Backlog {
    return this.#backlogs.get(peer) ?? NO_BACKLOG;
  }

  task(peer: string, path: string): Task | undefined {
    return this.#tasks.get(textKey(path, scopeOf(peer)));
  }

  isTask(peer: string, path: string): boolean {
    return this.backlog(peer).items > 0 && this.#tasks.doesExist(textKey(path, scopeOf(peer)));
  }

  mark(peer: string): PeerMark {
    return { ...NO_MARK, ...this.#marks.get(peer) };
  }

  setMark(peer: string, change: Partial<PeerMark>): void {
    this.#marks.put(peer, { ...this.mark(peer), ...change });
  }

  /** Call it at most once per path in one write. */
  put(peer: string, entry: Entry, isTask: boolean, theirSeq?: number): void {
    const key = textKey(entry.path, scopeOf(peer));
    const row = this.#sharedRow(peer, entry.path);
    if (row) this.#shared.set(peer, row.seq, false);
    this.#outdated.push([peer, entry.path]);
    this.#entries.put(key, packEntry(entry));
    this.#setTask(peer, key, isTask ? taskOf(entry, theirSeq) : undefined);
  }

  /** The same for an entry that is just what the current row with this number holds. */
  putShared(peer: string, path: string, seq: number): void {
    this.#shared.set(peer, seq, true);
    this.#setTask(peer, textKey(path, scopeOf(peer)), undefined);
  }

  /** Call it when a row is replaced or forgotten: the peers that shared it still have it. */
  release(row: Row): void {
    for (const peer of this.#shared.peers()) {
      if (!this.#shared.has(peer, row.seq)) continue;
      this.#shared.set(peer, row.seq, false);
      this.#outdated.push([peer, row.path]);
      this.#entries.put(textKey(row.path, scopeOf(peer)), packEntry(row));
    }
  }

  /** Forgets what was said in sequence numbers, either way. */
  unshare(peer: string): void {
    this.#shared.clear(peer);
    this.#echoes.delete(peer);
  }

  /** The peer's own number for a row that came from it unchanged. It is given once: after that, the entry is sent. */
  takeEcho(peer: string, seq: number): number | undefined {
    const echoes = this.#echoes.get(peer);
    const theirSeq = echoes?.get(seq);
    echoes?.delete(seq);
    return theirSeq;
  }

  remove(peer: string, entry: Entry): void {
    this.setTask(peer, entry, false);
    this.#outdated.push([peer, entry.path]);
    this.#entries.remove(textKey(entry.path, scopeOf(peer)));
  }

  /** Call it as the last thing in a write, and the function that it returns once that write is committed. */
  save(): () => void {
    return this.#shared.save();
  }

  afterWrite(): void {
    for (const [peer, path] of this.#outdated.splice(0)) this.#recent.get(peer)?.delete(path);
  }

  /** Call it at most once per path in one write: it reads what was committed before. */
  setTask(peer: string, entry: Entry, open: boolean): void {
    this.#setTask(peer, textKey(entry.path, scopeOf(peer)), open ? taskOf(entry) : undefined);
  }

  /** Closes every peer's task that a new local entry covers. */
  settle(local: Entry, seq: number): void {
    for (const [peer, backlog] of this.#backlogs) {
      const theirs = backlog.items > 0 ? this.get(peer, local.path) : undefined;
      if (theirs === undefined || !covers(local, theirs)) continue;
      const theirSeq = this.#setTask(peer, textKey(local.path, scopeOf(peer)), undefined)?.[3];
      if (theirSeq === undefined || !isIdentical(local, theirs)) continue;
      const echoes = this.#echoes.get(peer) ?? new Map<number, number>();
      if (echoes.size === MOST_ECHOES) echoes.clear();
      this.#echoes.set(peer, echoes.set(seq, theirSeq));
    }
  }

  #sharedRow(peer: string, path: string): Row | undefined {
    const row = this.#shared.hasAny(peer) ? this.#own.get(path) : undefined;
    return row && this.#shared.has(peer, row.seq) ? row : undefined;
  }

  #sharedAmong(peer: string, rows: Row[]): Entry[] {
    return rows.filter(({ seq }) => this.#shared.has(peer, seq)).map(entryOf);
  }

  #notHidden(peer: string, stored: Entry[]): Entry[] {
    return stored.filter(({ path }) => this.#sharedRow(peer, path) === undefined);
  }

  /** Returns the task that was there. */
  #setTask(peer: string, key: string, task: Task | undefined): Task | undefined {
    const old = this.backlog(peer).items > 0 ? this.#tasks.get(key) : undefined;
    if (old) this.#count(peer, old, -1);
    if (task) {
      this.#tasks.put(key, task);
      this.#count(peer, task, 1);
    } else if (old) this.#tasks.remove(key);
    return old;
  }

  #count(peer: string, [, kind, size]: Task, sign: 1 | -1): void {
    const { items, files, bytes } = this.backlog(peer);
    const isFile = kind === 'file' ? sign : 0;
    this.#backlogs.set(peer, { items: items + sign, files: files + isFile, bytes: bytes + isFile * size });
  }
}

const entryOf = (row: Row): Entry => unpackEntry(packEntry(row));

function taskOf({ path, kind, size }: Entry, theirSeq?: number): Task {
  return theirSeq === undefined ? [path, kind, size] : [path, kind, size, theirSeq];
}

function isIdentical(a: Entry, b: Entry): boolean {
  if (a === b) return true;
  return includes(b.version, a.version) && JSON.stringify(packEntry(a)) === JSON.stringify(packEntry(b));
}

const PAGE_SIZE = 1000;

export function* pages<Stored, T>(
  table: Database<Stored, TextKey>,
  scope: string,
  unpack: (stored: Stored) => T,
): Generator<T[]> {
  let { start, end } = prefixRange(scope);
  if (start.length === 0) start = Buffer.of(0);
  for (;;) {
    const rows = [...table.getRange({ start, end, limit: PAGE_SIZE })];
    const last = rows.at(-1);
    if (last === undefined) return;
    start = Buffer.concat([Buffer.from(last.key), Buffer.of(0)]);
    yield rows.map(({ value }) => unpack(value));
  }
}
