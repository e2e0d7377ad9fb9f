import { setTimeout } from 'node:timers/promises';
import { codeOf, type Problem } from '../../base/errors.ts';
import { Alarm, backOff, Repeater } from '../../base/tasks.ts';
import { nameOf, parentOf } from '../../model/paths.ts';
import type { Folder } from '../folder.ts';
import { isUnmade, linkNotMade } from '../links.ts';
import { ProblemList } from '../problems.ts';
import { Comparison, type ScanParts, type ScanRequest } from './comparison.ts';
import { Deletions, QUIET_MS } from './deletions.ts';
import { Hasher } from './hasher.ts';
import { Hints, isKnownDirectory } from './hints.ts';
import { Renames } from './renames.ts';
import { pollingNotice, Rounds } from './rounds.ts';
import { Watcher } from './watcher.ts';

const HINT_DELAY_MS = 15;
const STILL_WRITING_MS = 250;
const UNAVAILABLE_RETRY_MS = 2000;
const DIRECTORIES_PER_STEP = 200;

/** Keeps the index true to the disk. Scans are the truth; the watcher only says where to look first. */
export class Scanner {
  readonly deletions: Deletions;
  /** Whether the whole folder has been listed since it last became available. */
  scanned = false;
  readonly #folder: Folder;
  readonly #hasher: Hasher;
  readonly #watcher: Watcher;
  readonly #parts: ScanParts;
  readonly #hints: Hints;
  readonly #rounds: Rounds;
  readonly #remoteMounts = new Set<string>();
  /** Directories to list in full, each with whether to reread its files. */
  readonly #trees = new Map<string, boolean>();
  readonly #stillWriting = new Set<string>();
  readonly #work = new Repeater(() => this.#drain());
  readonly #soon = new Alarm(() => this.#start());
  readonly #retryProblems = new Alarm(() => this.#hintAll([...this.#folder.problems].map(({ path }) => path)));
  readonly #retryWriting = new Alarm(() => this.#hintAll([...this.#stillWriting]));
  #problemRetries = 0;
  #eventsSinceIdle = 0;
  #impatient = 0;
  #looking = false;
  /** Only a timer asked for the work under way, so there is no reason to think that anything has changed. */
  #routine = false;
  #paused = false;

  constructor(folder: Folder, isGuarded: () => boolean) {
    this.#folder = folder;
    this.#hasher = new Hasher(folder);
    this.deletions = new Deletions(folder, isGuarded);
    this.#rounds = new Rounds(folder.place.root, () => this.#scanAll(!this.#rounds.owed && !this.busy));
    this.#watcher = new Watcher(folder.place.root, {
      changed: (dir, name, renamed) => {
        if (++this.#eventsSinceIdle === this.#watcher.habits.burst) this.#rounds.plan('polling');
        this.#hints.noteEvent(dir, name, renamed);
        this.#hint(dir, name);
      },
      lost: () => {
        this.#rounds.plan('owed');
        folder.emit('change');
      },
      interrupted: () => this.#rounds.plan('polling'),
      failed: () => this.#rounds.plan('polling'),
    });
    this.#hints = new Hints(folder, this.#watcher.habits.wholeTree);
    const leftOut = new ProblemList();
    folder.notices.follow(() => leftOut);
    this.#parts = {
      folder,
      deletions: this.deletions,
      hasher: this.#hasher,
      renames: new Renames(folder),
      leftOut,
      lookEverywhere: () => this.#rounds.underway || this.#rounds.plan('owed'),
      enter: (dir, rehash) => this.#enter(dir, rehash),
      leave: (dir) => {
        this.#watcher.unwatch(dir);
        folder.problems.clearIn(dir);
        leftOut.clearIn(dir);
        folder.volume.astray.delete(dir);
        this.#remoteMounts.delete(dir);
      },
      later: (path) => {
        folder.growing.noteRestless(path);
        this.#stillWriting.add(path);
        this.#retryWriting.set(STILL_WRITING_MS);
      },
    };
    folder.on('stale', (path, andWithin) => {
      if (andWithin) this.#hints.noteReplaced(parentOf(path), nameOf(path));
      this.#hint(parentOf(path), nameOf(path));
    });
    folder.on('reset', () => {
      this.scanned = false;
      // The watch on a whole tree is not renewed by a scan, and the folder may be another one now.
      if (this.#watcher.habits.wholeTree) this.#watcher.close();
      this.#scanAll();
    });
    folder.on('committing', (changes) => {
      for (const { entry, stat } of changes) {
        if (isUnmade({ kind: entry.kind, stat })) leftOut.set(linkNotMade(entry.path));
        else leftOut.delete(entry.path);
        // A watch follows its directory to a new name.
        if (entry.kind === 'deleted' && stat === undefined) this.#watcher.unwatch(entry.path);
      }
    });
  }

  get busy(): boolean {
    const listing = !this.#routine && (this.#hints.size + this.#trees.size > 0 || this.#looking);
    const waiting = this.#stillWriting.size > 0 || this.#rounds.owed || this.deletions.unsettled;
    return !this.scanned || listing || waiting || this.#hasher.busy;
  }

  /** While syncing is paused, a watch that would keep the drive from being ejected is given up. */
  setPaused(paused: boolean): void {
    if (!this.#watcher.habits.holdsDisk || paused === this.#paused) return;
    this.#paused = paused;
    if (paused) this.#watcher.close();
    else this.#scanAll();
  }

  /** Scans everything, and resolves when the index has it all. It never rejects: see `folder.unavailable`. */
  async scan(rehash = false): Promise<void> {
    this.#routine = false;
    this.#enter('', rehash);
    this.#impatient++;
    await this.#catchUpAndHash();
    // A file that changed while it was read gets one more try.
    if (this.#stillWriting.size > 0) await setTimeout(STILL_WRITING_MS);
    await this.#catchUpAndHash();
    this.#impatient--;
  }

  async #catchUpAndHash(): Promise<void> {
    await this.catchUp();
    for (let rounds = 0; this.#hasher.busy && rounds < 3; rounds++) {
      await this.#hasher.idle();
      await this.catchUp();
    }
  }

  /** Resolves once the hints given so far have been looked at. */
  catchUp(): Promise<void> {
    return this.#work.run();
  }

  close(): void {
    for (const alarm of [this.#soon, this.#rounds, this.#retryProblems, this.#retryWriting]) alarm.stop();
    this.#watcher.close();
  }

  #start(): void {
    void this.#work.run().then(() => this.#folder.emit('change'));
  }

  #scanAll(routine = false): void {
    this.#routine = routine;
    this.#enter('', false);
    this.#soon.set(0);
  }

  #enter(dir: string, rehash: boolean): void {
    this.#trees.set(dir, rehash || (this.#trees.get(dir) ?? false));
  }

  #hint(dir: string, name?: string): void {
    this.#routine = false;
    this.#hints.add(dir, name);
    this.#soon.set(HINT_DELAY_MS);
  }

  #hintAll(paths: string[]): void {
    this.#stillWriting.clear();
    for (const path of paths) this.#hint(parentOf(path), path.includes('\ufffd') ? undefined : nameOf(path));
  }

  async #drain(): Promise<void> {
    const folder = this.#folder;
    const { renames } = this.#parts;
    try {
      do {
        await folder.exclusive(() => this.#step());
        // Peers should hear of both halves of a rename at once.
        if (!this.deletions.unsettled && !renames.undecided) folder.publish();
      } while (this.#trees.size > 0);
      this.scanned = true;
      this.#rounds.end();
      const isMoving = (size: number): boolean => this.#hasher.isHashingSize(size);
      // Hints that arrived meanwhile may show a vanished path to be back.
      if (this.#hints.size > 0 && this.deletions.unsettled) await folder.exclusive(() => this.#step());
      const settle = async (): Promise<boolean> => {
        await renames.carryOver(this.deletions.vanished);
        return this.deletions.settle(this.#impatient > 0, isMoving);
      };
      const settled = this.#trees.size === 0 && (await folder.exclusive(settle));
      if (this.#trees.size + this.#hints.size > 0) this.#soon.set(HINT_DELAY_MS);
      else this.#eventsSinceIdle = 0;
      if (!settled) this.#soon.set(QUIET_MS);
      if (!renames.undecided) folder.publish();
      this.#scheduleRetries();
    } catch (error) {
      if (!folder.unavailable && !codeOf(error).startsWith('FOLDER_')) folder.rest(UNAVAILABLE_RETRY_MS);
      folder.stop(error);
      this.scanned = false;
      this.#hints.clear();
      this.#trees.clear();
      this.#rounds.end();
      this.#watcher.close();
      this.#soon.set(UNAVAILABLE_RETRY_MS);
    }
    folder.emit('change');
  }

  #scheduleRetries(): void {
    if (this.#folder.problems.size === 0) this.#problemRetries = 0;
    else this.#retryProblems.set(backOff(this.#problemRetries++, 2000, 300_000));
    const blindness = this.#blindness();
    this.#rounds.plan(blindness ? 'polling' : this.#watcher.habits.lossy ? 'lossy' : 'watched');
    if (blindness) this.#folder.notices.set('/polling', pollingNotice(blindness, this.#rounds.pauseAt('polling')));
    else this.#folder.notices.delete('/polling');
  }

  /** Why events cannot be counted on. */
  #blindness(): Problem | undefined {
    const { remote, removable } = this.#folder.rules;
    const because = (message: string): Problem => ({ path: '', code: 'POLLING', message });
    if (remote || this.#remoteMounts.size > 0)
      return because('A network disk does not tell of changes that others make');
    return removable ? because('Watching this drive would keep you from ejecting it') : this.#watcher.failure;
  }

  async #step(): Promise<void> {
    const isQueued = (dir: string): boolean => this.#trees.has(dir) && this.#trees.size <= DIRECTORIES_PER_STEP;
    const requests = [...this.#hints.take(DIRECTORIES_PER_STEP, isQueued), ...this.#takeTrees()];
    if (requests.length === 0) return;
    this.#looking = true;
    this.#folder.emit('change');
    await this.#look(requests).finally(() => {
      this.#looking = false;
    });
  }

  async #look(all: ScanRequest[]): Promise<void> {
    const folder = this.#folder;
    let requests = all;
    while (requests.length > 0) {
      const began = performance.now();
      const listings = await folder.disk.run(
        'look',
        folder.place,
        requests.map(({ dir, names }) => ({ dir, names })),
        folder.rules,
      );
      const comparison = new Comparison(this.#parts);
      for (const [position, listing] of listings.entries()) {
        const request = requests[position] as ScanRequest;
        if (listing.mount?.remote) this.#remoteMounts.add(request.dir);
        else this.#remoteMounts.delete(request.dir);
        if (listing.readable) comparison.add(request, listing);
        else if (listing.problems[0]) folder.problems.set(listing.problems[0]);
        else folder.emit('stale', request.dir);
      }
      const entries = listings.reduce((sum, { found }) => sum + found.length + 1, 0);
      this.#rounds.count(performance.now() - began, entries);
      await comparison.finish();
      requests = requests.slice(listings.length);
      // Whole directories go back in the queue, so that the lock is not held for long.
      if (requests.every((request) => request.descend === always)) {
        for (const { dir, rehash } of requests.splice(0)) this.#enter(dir, rehash);
      }
    }
  }

  #takeTrees(): ScanRequest[] {
    const requests: ScanRequest[] = [];
    const taken = new Set<string>();
    for (const [dir, rehash] of this.#trees) {
      if (requests.length === DIRECTORIES_PER_STEP) break;
      this.#trees.delete(dir);
      if (dir === '') {
        this.#rounds.begin();
        this.#watcher.failure = undefined;
      }
      if (!isKnownDirectory(this.#folder, dir)) continue;
      // Its parent's listing will enter it. Listing it now too would walk a chain of new folders once for each of them.
      const isCovered = dir !== '' && !rehash && taken.has(parentOf(dir));
      taken.add(dir);
      if (isCovered) continue;
      if (!this.#paused && !this.#folder.rules.removable) this.#watcher.watch(dir);
      requests.push({ dir, rehash, descend: always });
    }
    return requests;
  }
}

function always(): boolean {
  return true;
}
