import { randomBytes } from 'node:crypto';
import type { Database } from 'lmdb';
import { MirrorError } from '../../base/errors.ts';
import { isConflictCopy } from '../../model/conflict-name.ts';
import type { Tree } from '../../model/draft.ts';
import { type Entry, isLive, sameContent } from '../../model/entry.ts';
import type { PastVersion } from '../../model/going-back.ts';
import type { FileStat } from '../disk/access.ts';
import type { IndexFile } from './file.ts';
import { childrenRange, HASH_KEYS, pathKey, TEXT_KEYS, type TextKey, textKey } from './keys.ts';
import { type PackedRow, packRow, type Row, unpackEntry, unpackRow } from './packed.ts';
import { PastVersions } from './past.ts';
import { PeerEntries, pages } from './peer-entries.ts';
import { Recent } from './recent.ts';
import { openTable } from './tables.ts';

/** From 2 on, a peer's entry may have no row of its own. */
const FORMAT_VERSION = 2;
const RUNS_REMEMBERED = 200;

export type { Row };

export interface Change {
  entry: Entry;
  stat?: FileStat;
  /** Only the stat is new, so peers need not hear of it. */
  quiet?: boolean;
  /** Set when Mirror made the change on disk itself, with where the old content went. */
  applied?: { archived?: string };
}

interface Meta {
  version: number;
  location: string;
  /** This index's key in version vectors. */
  counter: string;
  /** The highest tick in any forgotten row. New ticks stay above it. */
  floor: number;
  seq: number;
  files: number;
  bytes: number;
  /** Each start's random id, and the sequence number that it began at. */
  runs: [id: string, firstSeq: number][];
}

const randomId = (): string => randomBytes(6).toString('hex');

/** One app's entries. Reads see what is committed; the folder's lock orders the writes. */
export class Index implements Tree {
  readonly peers: PeerEntries;
  run = randomId();
  readonly #file: IndexFile;
  readonly #rows: Database<PackedRow, TextKey>;
  readonly #bySeq: Database<string, number>;
  /** Sequence numbers, negated so that the newest file comes first. */
  readonly #byHash: Database<number, string>;
  readonly #conflicts: Database<string, Buffer>;
  readonly #past: PastVersions;
  readonly #values: Database<unknown, string>;
  readonly #recent = new Recent<Row>();
  readonly #load = (path: string): Row | undefined => {
    const packed = this.#rows.get(textKey(path));
    return packed && unpackRow(packed);
  };
  /** The path of the newest file with a hash. A cursor costs several times what a lookup does, and most want no more. */
  readonly #newest = new Recent<string>();
  readonly #loadNewest = (hash: string): string | undefined => {
    const seq = this.#byHash.get(hash);
    return seq === undefined ? undefined : this.#bySeq.get(-seq);
  };
  #meta: Meta;

  static async open(file: IndexFile): Promise<Index> {
    try {
      const index = new Index(file);
      await index.commit([]);
      return index;
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  private constructor(file: IndexFile) {
    this.#file = file;
    this.#values = openTable(file.db, 'meta');
    const fresh: Meta = {
      version: FORMAT_VERSION,
      location: '',
      counter: '',
      floor: 0,
      seq: 0,
      files: 0,
      bytes: 0,
      runs: [],
    };
    const stored = this.value<Meta>('index') ?? fresh;
    if (stored.version > FORMAT_VERSION) {
      throw new MirrorError(
        'INDEX_TOO_NEW',
        "This folder's index was written by a newer Mirror. Update Mirror to sync it.",
      );
    }
    this.#rows = openTable(file.db, 'rows', TEXT_KEYS);
    this.#byHash = openTable(file.db, 'byHash', HASH_KEYS);
    this.#conflicts = this.table('conflicts');
    this.#past = new PastVersions(openTable(file.db, 'past', TEXT_KEYS));
    this.#bySeq = openTable(file.db, 'bySeq');
    this.peers = new PeerEntries(file.db, this);
    this.#meta = {
      ...stored,
      version: FORMAT_VERSION,
      location: file.location,
      // A copy must not tick the original's counter: its edits would pass for later ones.
      counter: stored.location === file.location ? stored.counter : randomId(),
      runs: [...stored.runs.slice(-RUNS_REMEMBERED), [this.run, stored.seq]],
    };
  }

  get totals(): Readonly<Pick<Meta, 'seq' | 'files' | 'bytes' | 'counter' | 'floor'>> {
    return this.#meta;
  }

  /** Resolves when the index can no longer be saved, and has to be closed. */
  get failed(): Promise<MirrorError> {
    return this.#file.health.failed;
  }

  /** A table that lives and dies with this index. */
  table<T>(name: string): Database<T, Buffer> {
    return openTable(this.#file.db, name, { keyEncoding: 'binary' });
  }

  value<T>(name: string): T | undefined {
    return this.#values.get(name) as T | undefined;
  }

  async setValue(name: string, value: unknown): Promise<void> {
    await (value === undefined ? this.#values.remove(name) : this.#values.put(name, value));
  }

  get(path: string): Row | undefined {
    return this.#recent.get(path, this.#load);
  }

  children(dir: string): Iterable<Row> {
    return this.#rows.getRange(childrenRange(dir)).map(({ value }) => unpackRow(value));
  }

  /** A row and every row beneath it, children first. */
  *subtree(row: Row, descend: (row: Row) => boolean = isLive): Generator<Row> {
    if (row.kind !== 'file' && descend(row)) {
      for (const child of [...this.children(row.path)]) yield* this.subtree(child, descend);
    }
    yield row;
  }

  rowPages(): Generator<Row[]> {
    return pages(this.#rows, '', unpackRow);
  }

  *filesWithHash(hash: string): Generator<Row> {
    const newest = this.#newest.get(hash, this.#loadNewest);
    if (newest === undefined) return;
    const first = this.get(newest);
    if (first?.hash === hash) yield first;
    for (const seq of this.#byHash.getValues(hash)) {
      const row = -seq === first?.seq ? undefined : this.get(this.#bySeq.get(-seq) ?? '');
      if (row?.hash === hash) yield row;
    }
  }

  pastOf(path: string): PastVersion[] {
    return this.#past.of(path);
  }

  /** For an index that goes back in time: its edits must not pass for later ones, nor peers' cursors for current. */
  startAfresh(): Promise<void> {
    this.run = randomId();
    this.#meta = { ...this.#meta, counter: randomId(), runs: [[this.run, this.#meta.seq]] };
    return this.commit([]);
  }

  /** Whether the row with this sequence number has been neither replaced nor forgotten. */
  isCurrent(seq: number): boolean {
    return this.#bySeq.doesExist(seq);
  }

  conflictCopies(): string[] {
    return [...this.#conflicts.getRange().map(({ value }) => value)];
  }

  pathAt(seq: number): string | undefined {
    return this.#bySeq.get(seq);
  }

  changesBetween(afterSeq: number, lastSeq: number, limit: number): { seq: number; path: string }[] {
    const range = this.#bySeq.getRange({ start: afterSeq + 1, end: lastSeq + 1, limit });
    return [...range.map(({ key, value }) => ({ seq: key, path: value }))];
  }

  /** As it is stored now, which `get` may not show yet, and without what only this device needs. */
  storedEntry(path: string): Entry | undefined {
    const packed = this.#rows.get(textKey(path));
    return packed && unpackEntry(packed[0]);
  }

  /** Whether this index gave out that number in that run. After a rollback, it never did. */
  issued(run: string, seq: number): boolean {
    const position = this.#meta.runs.findIndex(([id]) => id === run);
    return position !== -1 && seq <= (this.#meta.runs[position + 1]?.[1] ?? this.#meta.seq);
  }

  /** Makes the writes in one transaction, and resolves once it is on disk. */
  async write(writes: () => void): Promise<void> {
    this.#file.health.check();
    try {
      let committed: (() => void) | undefined;
      await this.#file.db.batch(() => {
        writes();
        committed = this.peers.save();
      });
      committed?.();
    } catch (error) {
      const explained = await this.#file.health.explain(error);
      if (!this.#file.health.failure) this.peers.recount();
      throw explained;
    } finally {
      this.peers.afterWrite();
    }
  }

  /** Forgetting a path, unlike deleting it, tells nobody. */
  async commit(changes: Change[], forgotten: string[] = []): Promise<void> {
    const meta = { ...this.#meta };
    const latest = new Map<string, Change>();
    for (const change of changes) latest.set(change.entry.path, change);
    const written: PackedRow[] = [];
    const hashes: string[] = [];
    try {
      await this.write(() => {
        for (const path of new Set(forgotten)) {
          const old = this.get(path);
          if (old === undefined) continue;
          hashes.push(old.hash);
          this.#unlist(old, meta);
          this.#rows.remove(textKey(path));
          meta.floor = Math.max(meta.floor, old.version[meta.counter] ?? 0);
        }
        for (const change of latest.values()) {
          const old = this.get(change.entry.path);
          hashes.push(change.entry.hash, old?.hash ?? '');
          written.push(this.#put(change, old, meta));
        }
        this.#values.put('index', meta);
      });
    } catch (error) {
      for (const path of latest.keys()) this.#recent.delete(path);
      throw error;
    } finally {
      for (const path of forgotten) this.#recent.delete(path);
      for (const hash of hashes) this.#newest.delete(hash);
    }
    // The watcher and the peers are about to ask for these.
    for (const row of written) this.#recent.set(row[0][0], unpackRow(row));
    this.#meta = meta;
  }

  close(): Promise<void> {
    return this.#file.close();
  }

  #put({ entry, stat, quiet }: Change, old: Row | undefined, meta: Meta): PackedRow {
    const row = quiet && old ? packRow(old, old.seq, stat) : packRow(entry, ++meta.seq, stat);
    this.#rows.put(textKey(entry.path), row);
    if (!(quiet && old)) this.#list(entry, old, meta);
    return row;
  }

  #list(entry: Entry, old: Row | undefined, meta: Meta): void {
    const { path, kind } = entry;
    if (old) this.#unlist(old, meta);
    this.#bySeq.put(meta.seq, path);
    if (isLive(old) && !(sameContent(old, entry) && old.mode === entry.mode)) this.#past.add(old, meta.seq);
    this.peers.settle(entry, meta.seq);
    if (isLive(entry) && kind !== 'directory' && isConflictCopy(path)) this.#conflicts.put(pathKey(path), path);
    if (kind !== 'file') return;
    this.#byHash.put(entry.hash, -meta.seq);
    meta.files += 1;
    meta.bytes += entry.size;
  }

  #unlist(row: Row, meta: Meta): void {
    this.#bySeq.remove(row.seq);
    this.peers.release(row);
    if (isConflictCopy(row.path)) this.#conflicts.remove(pathKey(row.path));
    if (row.kind !== 'file') return;
    this.#byHash.remove(row.hash, -row.seq);
    meta.files -= 1;
    meta.bytes -= row.size;
  }
}
