import { setImmediate } from 'node:timers/promises';
import { codeOf, messageOf, type Problem, problemFrom } from '../base/errors.ts';
import { preparedAhead } from '../base/prepared-ahead.ts';
import { Alarm, batches, Repeater } from '../base/tasks.ts';
import { applyOffers, happeningsOf, type Offering, type Outcome, planOffers } from '../folder/apply.ts';
import type { Folder, Happening } from '../folder/folder.ts';
import type { Task } from '../folder/index/peer-entries.ts';
import type { OpenFolder } from '../folder/open-folder.ts';
import { Staging } from '../folder/staging.ts';
import { isLive, sameContent } from '../model/entry.ts';
import { IGNORE_FILE, parentOf } from '../model/paths.ts';
import type { Action, Step } from '../model/planner.ts';
import { mirrors } from '../model/style.ts';
import { BATCH_FILES, SMALL_FILE } from '../protocol/wire.ts';
import { ConflictDamper } from './conflict-damper.ts';
import { Fetcher } from './fetcher.ts';
import { LargeLane } from './large-lane.ts';
import type { Link } from './link.ts';
import { awaitsGitObjects, type Fetched, offersOver } from './offers.ts';
import { countHappenings } from './peer-driver.ts';
import { Retries } from './retries.ts';
import { arrivalBatches } from './task-order.ts';

/** Batches that are being fetched and staged while an earlier one is put in place. */
const BATCHES_AHEAD = 3;
const AFTER_FAILURE_MS = 5000;
const DRAIN_ATTEMPTS = 6;
/** More changes at once than this are no single save. */
const MOST_HURRIED = 100;

export interface PullerParts {
  open: OpenFolder;
  links(): Link[];
  standing(): Pick<Offering, 'follower' | 'relays'>;
}

/** One run through the tasks. What is staged for a path that has to wait is kept until it ends. */
interface Pass {
  staging: Staging;
  fetched: Fetched;
  failed: Set<string>;
  blocked: Set<string>;
  progressed: boolean;
}

/** Works off one app's tasks from all its peers, so that content which several offer is fetched once. */
export class Puller {
  readonly fetcher: Fetcher;
  readonly retries = new Retries(() => this.wake());
  readonly #parts: PullerParts;
  readonly #folder: Folder;
  readonly #passes = new Repeater(() => this.#runPass());
  readonly #large = new LargeLane(
    (path) => this.#transferLarge(path),
    () => this.resume(),
  );
  /** Paths that changed after the pass under way began. */
  readonly #hurried = new Set<string>();
  readonly #damper = new ConflictDamper();
  readonly #afterFailure = new Alarm(() => this.wake());

  constructor(parts: PullerParts) {
    this.#parts = parts;
    this.#folder = parts.open.folder;
    const { peers } = this.#folder.index;
    this.fetcher = new Fetcher(this.#folder, (entry) =>
      parts.links().filter((link) => link.isOpen && sameContent(peers.get(link.peer, entry.path), entry)),
    );
  }

  get busy(): boolean {
    return this.#passes.busy || this.#large.busy;
  }

  wake(): void {
    void this.#passes.run().then(() => this.#folder.emit('change'));
  }

  /** What was waiting for something else gets another try. */
  resume(): void {
    this.retries.makeDue('waiting');
    this.wake();
  }

  /** Takes note of new entries. A few files go ahead of a long backlog, so that a save need not wait for a first sync. */
  offered(paths: string[]): void {
    for (const path of paths) this.retries.delete(path);
    if (paths.length <= MOST_HURRIED && !paths.includes(IGNORE_FILE)) for (const path of paths) this.#hurried.add(path);
    this.wake();
  }

  /** Tries everything now, and resolves when nothing more can be done. */
  async drain(): Promise<void> {
    this.retries.makeDue('all');
    for (let attempts = 0; attempts < DRAIN_ATTEMPTS; attempts++) {
      await this.#passes.run();
      const hadLarge = this.#large.busy;
      await this.#large.idle();
      await this.#parts.open.scanner.catchUp();
      if (!hadLarge && !this.retries.hasPassing) break;
      this.retries.makeDue('passing');
    }
    this.#folder.emit('change');
  }

  /** What pulling from this peer would do. */
  preview(link: Link): Happening[] {
    const tasks =
      link.isReadable && mirrors(link.style) ? [...this.#folder.index.peers.taskPages(link.peer)].flat() : [];
    const paths = [
      ...tasks.filter(([, kind]) => kind !== 'deleted'),
      ...tasks.filter(([, kind]) => kind === 'deleted').reverse(),
    ].map(([path]) => path);
    // Twice, since some paths can go ahead only after others.
    return planOffers(
      this.#folder,
      { ...this.#offering([...paths, ...paths], undefined, [link]), postpone: undefined },
      () => true,
    ).actions.flatMap(happeningsOf);
  }

  async close(): Promise<void> {
    this.retries.stop();
    this.#afterFailure.stop();
    await this.#passes.idle();
    await this.#large.idle();
  }

  #activeLinks(): Link[] {
    return this.#parts.links().filter((link) => link.isOpen && mirrors(link.style));
  }

  *#tasksOf(link: Link): Generator<Task> {
    const { peers } = this.#folder.index;
    for (const page of peers.taskPages(link.peer)) {
      const hurried = [...this.#hurried]
        .map((path) => peers.task(link.peer, path))
        .filter(
          (task): task is Task =>
            task !== undefined && task[1] !== 'deleted' && !page.some(([path]) => path === task[0]),
        );
      this.#hurried.clear();
      for (const task of [...hurried, ...page]) {
        if (this.#folder.closed) return;
        if (!this.#large.has(task[0]) && this.retries.isDue(task[0])) yield task;
      }
      if (!link.isOpen) return;
    }
  }

  #offering(paths: string[], fetched?: Fetched, links = this.#activeLinks()): Omit<Offering, 'staging'> {
    const patient = links.every((link) => !link.isManual);
    return {
      paths,
      ...offersOver(this.#folder, links, fetched),
      ...this.#parts.standing(),
      postpone: (local, offer) => patient && this.#damper.postpones(local, offer),
      isHeld: awaitsGitObjects(this.#folder, links, () => [...this.#large.paths(), ...this.retries.failed()]),
    };
  }

  async #runPass(): Promise<void> {
    const folder = this.#folder;
    const { scanner } = this.#parts.open;
    this.#hurried.clear();
    const pass: Pass = {
      staging: new Staging(folder),
      fetched: new Map(),
      failed: new Set(),
      blocked: new Set(),
      progressed: false,
    };
    try {
      // Until the folder has been scanned, the index cannot say what is already here.
      if (!scanner.scanned) await scanner.catchUp();
      if (!scanner.scanned || folder.closed) return;
      do {
        pass.progressed = false;
        pass.blocked.clear();
        await this.#sweep(pass);
      } while (pass.progressed && pass.blocked.size > 0);
      for (const path of pass.blocked) this.retries.add(path);
      this.#tidy();
      await folder.history.afterPull();
    } catch (error) {
      if (!folder.unavailable && codeOf(error) !== 'STOPPING')
        folder.log.warn(`Syncing ${folder.id} failed, and will be tried again: ${messageOf(error)}`);
      this.#afterFailure.set(AFTER_FAILURE_MS);
    } finally {
      await pass.staging.discard();
    }
  }

  async #sweep(pass: Pass): Promise<void> {
    const links = this.#activeLinks().filter((link) => !link.partial && link.backlog.items > 0);
    const removals: [Link, Task[]][] = [];
    for (const link of links) {
      // New rules have to be in force before the files that they name are looked at.
      if (this.#folder.index.peers.isTask(link.peer, IGNORE_FILE) && this.retries.isDue(IGNORE_FILE)) {
        await this.#runBatches(link, arrivalBatches([[IGNORE_FILE, 'file', 0]]), pass);
        this.#folder.verify();
      }
      const deleted: Task[] = [];
      const arrivals = setAside(this.#tasksOf(link), ([, kind]) => kind === 'deleted', deleted);
      await this.#runBatches(link, arrivalBatches(arrivals), pass);
      removals.push([link, deleted.reverse()]);
    }
    // Last, so that a rename finds its file still here.
    for (const [link, tasks] of removals) {
      const left = tasks.filter(([path]) => this.#folder.index.peers.isTask(link.peer, path));
      await this.#runBatches(link, batches(left, BATCH_FILES), pass);
    }
  }

  async #runBatches(link: Link, all: Iterator<Task[]>, pass: Pass): Promise<void> {
    // A hurried path comes again in its turn. In two batches at once, one could place the bay that the other is filling.
    const underway = new Set<string>();
    const stage = async (batch: Task[]): Promise<string[]> => {
      const paths = batch
        .map(([path]) => path)
        .filter((path) => !pass.failed.has(path) && !underway.has(path) && underway.add(path));
      const ready = batch.some(([, kind]) => kind === 'file') ? await this.#stage(link, paths, pass) : paths;
      for (const path of paths) underway.delete(path);
      for (const path of ready) underway.add(path);
      return ready;
    };
    for await (const paths of preparedAhead(all, stage, BATCHES_AHEAD)) {
      if (paths.length === 0) continue;
      const offering = { ...this.#offering(paths, pass.fetched), staging: pass.staging };
      this.#settle(link, await applyOffers(this.#folder, offering), pass);
      for (const path of paths) pass.fetched.delete(path);
      for (const path of paths) underway.delete(path);
    }
  }

  /** Stages what these paths need, and returns those that are ready to be applied. */
  async #stage(link: Link, paths: string[], pass: Pass): Promise<string[]> {
    // An earlier batch goes to the disk first, so that this one is planned while that is under way.
    await setImmediate();
    const offering = this.#offering(paths);
    const isHereAlready = (path: string): boolean => {
      const row = this.#folder.index.get(path);
      return row?.kind === 'file' && offering.offers(path).every((offer) => sameContent(row, offer));
    };
    const { needs, actions } = planOffers(
      this.#folder,
      { ...offering, paths: paths.filter((path) => !isHereAlready(path)) },
      (offer) => pass.staging.fileFor(offer.path, offer) !== undefined,
    );
    for (const { path, hash } of needs.filter(({ size }) => size > SMALL_FILE)) this.#large.add(path, hash);
    const small = needs.filter(({ size }) => size <= SMALL_FILE);
    const newDirectories = actions.flatMap(({ path, steps }) => (steps.some(makesDirectory) ? [path] : []));
    this.#fail(await this.fetcher.stageSmall(small, pass.staging.withBays(newDirectories, small.length)), pass);
    for (const entry of small) if (!pass.failed.has(entry.path)) pass.fetched.set(entry.path, entry);
    const ready = [...paths, ...this.#vacated(link, actions)];
    return ready.filter((path) => !pass.failed.has(path) && !this.#large.has(path));
  }

  /** The deleted directories that files are about to move out of. One that goes in the same batch can move with them. */
  #vacated({ peer }: Link, actions: Action[]): string[] {
    const left = new Set(
      actions.flatMap(({ steps }) => steps.flatMap(({ move }) => (move ? parentOf(move.from.path) : []))),
    );
    const { peers } = this.#folder.index;
    return [...left].filter((dir) => dir !== '' && peers.task(peer, dir)?.[1] === 'deleted' && this.retries.isDue(dir));
  }

  #fail(problems: Problem[], pass?: Pass): void {
    for (const problem of problems) {
      pass?.failed.add(problem.path);
      this.retries.add(problem.path, problem);
    }
  }

  #settle(link: Link | undefined, outcome: Outcome, pass?: Pass): void {
    this.#fail(outcome.problems, pass);
    for (const path of [...outcome.waiting, ...outcome.needs.map((entry) => entry.path)]) {
      if (pass) pass.blocked.add(path);
      else this.retries.add(path);
    }
    for (const path of outcome.done) this.retries.delete(path);
    if (pass && outcome.done.length > 0) pass.progressed = true;
    if (link) countHappenings(link.tally, outcome.happenings);
    this.#damper.noteConflicts(outcome.conflicts);
    this.fetcher.rememberArchived(outcome.archived);
    this.fetcher.meter.addDone(outcome.arrived.files, outcome.arrived.bytes);
  }

  async #transferLarge(path: string): Promise<void> {
    const staging = new Staging(this.#folder);
    const { peers } = this.#folder.index;
    try {
      if (this.#folder.closed) return;
      const link = this.#activeLinks().find(({ peer }) => peers.isTask(peer, path));
      const [entry] = planOffers(this.#folder, this.#offering([path]), () => false).needs;
      if (entry) await this.fetcher.stageLarge(entry, staging);
      const fetched: Fetched = new Map(entry ? [[path, entry]] : []);
      const outcome = await applyOffers(this.#folder, { ...this.#offering([path], fetched), staging });
      this.#settle(link, outcome);
      if (entry) this.fetcher.keepUnplaced(entry, staging);
      // A later version is on offer already.
      if (link && outcome.done.length > 0 && peers.isTask(link.peer, path)) this.retries.add(path);
    } catch (error) {
      this.#fail([problemFrom(path, error)]);
    } finally {
      await staging.discard();
    }
  }

  #tidy(): void {
    const links = this.#parts.links();
    this.retries.keepOnly((path) =>
      links.some((link) => mirrors(link.style) && this.#folder.index.peers.isTask(link.peer, path)),
    );
    if (this.#large.busy || links.some((link) => link.backlog.items > 0 || link.partial)) return;
    this.fetcher.meter.restart();
    this.fetcher.dropParts();
  }
}

function makesDirectory({ entry, before }: Step): boolean {
  return entry.kind === 'directory' && !isLive(before);
}

/** Passes items on, except those that `isAside` picks, which go into `aside`. */
function* setAside<T>(items: Iterable<T>, isAside: (item: T) => boolean, aside: T[]): Generator<T> {
  for (const item of items) {
    if (isAside(item)) aside.push(item);
    else yield item;
  }
}
