import { EventEmitter } from 'node:events';
import fs from 'node:fs';
import { MirrorError, type Problem, problemFrom } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import { Mutex } from '../base/tasks.ts';
import { type Entry, type EntryKind, isLive } from '../model/entry.ts';
import { type DiskRules, META_FOLDER } from '../model/paths.ts';
import type { Stamp } from '../model/vector.ts';
import { ChunkLists } from './chunk-lists.ts';
import { IncomingDatabases } from './databases/incoming.ts';
import { OutgoingDatabases } from './databases/outgoing.ts';
import { checkMarker, hideFromGit, type Place } from './disk/marker.ts';
import { type DiskPool, stopping } from './disk/pool.ts';
import { Generation } from './generation.ts';
import { GitCare } from './git.ts';
import { GrowingFiles } from './growing.ts';
import { type HistoryHooks, NO_HISTORY } from './history-hooks.ts';
import { IgnoreRules, ignoresEntry } from './ignore.ts';
import type { Change, Index } from './index/index.ts';
import { meetOlderCopy } from './older-copy.ts';
import { ProblemList } from './problems.ts';
import { Remarks } from './remarks.ts';
import { RuleKeeper } from './rule-keeper.ts';
import { Volume } from './volume.ts';
import { SentFiles } from './withheld.ts';

export interface FolderOptions {
  id: string;
  place: Place;
  index: Index;
  disk: DiskPool;
  log: Log;
  /** The start of this device's id. */
  author(): string;
  excluded(): string[];
  /** Takes the place of what the probe finds, to apply another platform's rules. */
  diskRules?: Partial<DiskRules>;
}

export interface Happening {
  path: string;
  kind: EntryKind;
  action: 'added' | 'modified' | 'deleted' | 'moved' | 'conflict';
  author: string;
}

export function happening(before: Entry | undefined, entry: Entry): Happening {
  const { path, kind, author } = entry;
  if (kind === 'deleted') return { path, kind: before?.kind ?? kind, action: 'deleted', author };
  return { path, kind, action: isLive(before) ? 'modified' : 'added', author };
}

interface FolderEvents {
  /** Something that the status shows has changed. */
  change: [];
  /** The index is about to take these in, and still has what they replace. */
  committing: [changes: Change[]];
  committed: [paths: string[]];
  /** Peers have more to read. */
  published: [];
  /** Live paths have left the index, so what peers offer has to be weighed again. */
  forgot: [];
  /** The index may be wrong about this path, or about all that is in it. */
  stale: [path: string, andWithin?: boolean];
  /** The folder is usable again or its rules are new, so all of it needs a scan. */
  reset: [];
  /** Something that was held back may go ahead. */
  released: [];
  happened: [happenings: Happening[]];
}

/** What the scanner and the apply step share for one app: its place, index, rules and lock. */
export class Folder extends EventEmitter<FolderEvents> {
  readonly id: string;
  readonly place: Place;
  readonly index: Index;
  readonly disk: DiskPool;
  readonly log: Log;
  readonly tmp: string;
  readonly volume: Volume;
  readonly problems = new ProblemList();
  /** Worth knowing, such as what is left out. The folder can be up to date all the same. */
  readonly notices = new Remarks(() => this.emit('change'));
  /** What Mirror holds back or cannot see yet. The folder is not up to date while there is any. */
  readonly waits = new Remarks(() => this.emit('change'));
  /** Peers read the changes under this lock, so holding it keeps them from an index that is half rewritten. */
  readonly listing = new Mutex();
  history: HistoryHooks = NO_HISTORY;
  readonly sent: SentFiles;
  readonly ruleKeeper: RuleKeeper;
  readonly git: GitCare;
  readonly growing: GrowingFiles;
  readonly chunkLists = new ChunkLists(this);
  readonly databases: { incoming: IncomingDatabases; outgoing: OutgoingDatabases };
  rules: DiskRules;
  ignore: IgnoreRules;
  /** Why the whole app has stopped. */
  unavailable: Problem | null = null;
  /** The last sequence number that peers may read. */
  published: number;
  closed = false;
  readonly #options: FolderOptions;
  readonly #generation: Generation;
  readonly #lock = new Mutex();
  #prepared = false;
  #restsUntil = 0;

  constructor(options: FolderOptions) {
    super();
    this.setMaxListeners(0);
    this.#options = options;
    this.id = options.id;
    this.place = options.place;
    this.index = options.index;
    this.disk = options.disk;
    this.log = options.log;
    this.tmp = `${options.place.root}/${META_FOLDER}/tmp`;
    this.volume = new Volume(options.place.root, options.index);
    this.published = options.index.totals.seq;
    this.rules = { caseBlind: false, accentBlind: false, windowsNames: false, keepsModes: true, timePrecisionMs: 0 };
    this.ignore = new IgnoreRules('', [], this.rules);
    this.#generation = new Generation(options.place.root, options.index);
    this.sent = new SentFiles(this);
    this.ruleKeeper = new RuleKeeper(this, options.excluded);
    this.git = new GitCare(this);
    this.growing = new GrowingFiles(this);
    this.databases = { incoming: new IncomingDatabases(this), outgoing: new OutgoingDatabases(this) };
  }

  stamp(): Stamp {
    const { counter, floor } = this.index.totals;
    return { counter, author: this.#options.author(), now: Math.max(Math.floor(Date.now() / 1000), floor + 1) };
  }

  /** Runs a task that writes the index alone, with no other writer at work. */
  locked<T>(task: () => Promise<T> | T): Promise<T> {
    return this.#lock.run(() => {
      if (this.closed) throw stopping();
      return task();
    });
  }

  /** Runs a task that compares the disk with the index, once the folder has proved to be the right one. */
  exclusive<T>(task: () => Promise<T> | T): Promise<T> {
    return this.locked(async () => {
      this.verify();
      await this.#generation.begin();
      if (this.#generation.behind !== undefined) await this.#meetOlderCopy();
      await this.ruleKeeper.save();
      return task();
    });
  }

  /** For Sync Now: what is held back only for a moment gets its turn. */
  async catchUp(): Promise<void> {
    await Promise.all([
      this.ruleKeeper.settled(),
      this.databases.outgoing.catchUp(),
      this.databases.incoming.catchUp(),
    ]);
  }

  /** Checks the marker and the generation, and rereads the ignore rules. Throws, and stops the app, when it cannot. */
  verify(): void {
    if (this.unavailable && performance.now() < this.#restsUntil)
      throw new MirrorError(this.unavailable.code, this.unavailable.message);
    const previous = this.ignore.key;
    if (this.volume.wasSwapped()) this.#prepared = false;
    let resuming = !this.#prepared;
    try {
      this.volume.checkOwner();
      checkMarker(this.place);
      this.#prepare();
      resuming = this.#generation.check() || resuming;
      const ignore = this.ruleKeeper.read();
      if (resuming || ignore.key !== previous) this.ignore = ignore;
    } catch (error) {
      this.stop(error);
      throw error;
    }
    if (!resuming && this.ignore.key === previous) return;
    if (this.unavailable) this.log.info(`${this.id} is available again.`);
    this.unavailable = null;
    this.emit('reset');
    this.emit('published');
    this.emit('change');
  }

  stop(error: unknown): void {
    const problem = problemFrom('', error);
    if (this.closed) return;
    if (problem.message !== this.unavailable?.message) this.log.warn(`${this.id} has stopped: ${problem.message}`);
    this.unavailable = problem;
    this.#prepared = false;
    this.emit('change');
  }

  /** For a fault that `verify` cannot see. Resuming starts a scan, so with no rest the app would fail in a tight loop. */
  rest(ms: number): void {
    this.#restsUntil = performance.now() + ms;
  }

  async commit(changes: Change[], forgotten: string[] = []): Promise<void> {
    if (changes.length + forgotten.length === 0) return;
    const lost = forgotten.map((path) => this.index.get(path)).filter(isLive);
    const forgets = lost.length > 0;
    await this.sent.note(lost.filter((row) => ignoresEntry(this.ignore, row)));
    await this.git.markRefreshes(changes);
    if (this.#generation.advance(this.index.totals.seq + changes.filter(({ quiet }) => !quiet).length))
      throw new MirrorError(
        'FOLDER_SWAPPED',
        `${this.place.root} was swapped for a copy just now. Mirror is looking at it.`,
      );
    // First, so that no crash leaves a path forgotten while its peers' entries still count as taken in.
    if (forgets) await this.outdateTasks();
    this.emit('committing', changes);
    await this.index.commit(changes, forgotten).finally(() => this.#generation.advance(this.index.totals.seq));
    if (forgets) this.emit('forgot');
    this.emit('committed', [...changes.filter(({ quiet }) => !quiet).map(({ entry }) => entry.path), ...forgotten]);
    this.emit('change');
  }

  /** Tasks are chosen afresh when they were chosen under other rules, and no rules have the empty key. */
  outdateTasks(): Promise<void> {
    const { peers } = this.index;
    return this.index.write(() => {
      for (const peer of peers.peers()) peers.setMark(peer, { rules: '' });
    });
  }

  publish(): void {
    if (this.published === this.index.totals.seq) return;
    this.published = this.index.totals.seq;
    this.emit('published');
  }

  async close(): Promise<void> {
    this.closed = true;
    for (const part of [this.#generation, this.ruleKeeper, this.git, this.growing, ...Object.values(this.databases)])
      part.close();
    await this.#lock.run(() => this.index.close());
  }

  async #meetOlderCopy(): Promise<void> {
    await meetOlderCopy(this, () => this.#generation.behind ?? 0);
    this.#generation.caughtUp();
    this.emit('reset');
    this.publish();
  }

  #prepare(): void {
    try {
      fs.mkdirSync(this.tmp, { mode: 0o700 });
    } catch {
      // It is there already, or the disk is read-only and can still send.
    }
    if (!this.#prepared) this.rules = { ...this.volume.learnRules(), ...this.#options.diskRules };
    if (!this.#prepared) hideFromGit(this.place.root);
    this.#prepared = true;
  }
}
