import fs from 'node:fs';
import { messageOf } from '../base/errors.ts';
import { Alarm, Mutex } from '../base/tasks.ts';
import { formatBytes } from '../base/text.ts';
import type { ArchivedVersion } from '../folder/disk/archive.ts';
import type { Folder } from '../folder/folder.ts';
import { freeSpace } from '../folder/staging.ts';
import {
  bytesIn,
  DAY_MS,
  evictions,
  type Limits,
  RUN_GAP_MS,
  type Standing,
  type Weighed,
} from '../model/retention.ts';
import { changesAroundBursts, findBursts } from './bursts.ts';
import { markOf, type NewChange, type RecordedChange } from './changes.ts';
import { placeOf } from './filing.ts';
import type { ChangeRecord } from './record.ts';

const SHELF_AGES = 'shelfAges';
const NOTICE = '/history';
const SOON_MS = 200;
/** The versions between a file's first and latest give way to keep this much of the disk free. */
const SPARE_PART = 0.1;
const MOST_SPARE = 1 << 30;
/** A version this new may be one whose change is yet to be recorded. */
const UNDER_WAY_MS = 60_000;
const ASK_AGAIN_MS = 60_000;

/** How long each shelf had been seen to exist, in milliseconds, when the clock read `at`. */
interface ShelfAges {
  at: number;
  ages: Record<string, number>;
}

export interface Usage {
  bytes: number;
  versions: number;
}

type Candidate = Weighed & ArchivedVersion;

/** The standing of each version that the record knows, by its place. */
function standings(changes: RecordedChange[], self: string): Map<string | undefined, Standing> {
  const found = new Map<string | undefined, Standing>();
  const previous = new Map<string, RecordedChange>();
  for (const change of changes) {
    const { path, before, after, how, at, author } = change;
    if (before === undefined || markOf(before) === after) continue;
    const last = previous.get(path);
    const follows = last?.shelf !== undefined && last.author === author && Math.abs(at - last.at) < RUN_GAP_MS;
    found.set(placeOf(change), how !== 'arrived' ? 'original' : follows ? 'follower' : 'opener');
    previous.set(path, change);
  }
  for (const { originals } of findBursts(changes, self))
    for (const change of originals.values()) found.set(placeOf(change), 'original');
  return found;
}

/** Keeps one folder's archive within its limits, and out of the way of downloads. */
export class Keeper {
  bytes = 0;
  readonly #folder: Folder;
  readonly #record: ChangeRecord;
  readonly #limits: () => Limits;
  readonly #turn = new Mutex();
  readonly #soon = new Alarm(() => void this.#run(0));
  #pins = 0;
  #tookMs = 0;
  /** The last shortage that the history could not help, while nothing has been archived since. */
  #refused: { needed: number; at: number } | undefined;

  constructor(folder: Folder, record: ChangeRecord, limits: () => Limits) {
    this.#folder = folder;
    this.#record = record;
    this.#limits = limits;
  }

  note(changes: NewChange[]): void {
    const archived = changes.flatMap(({ shelf, before }) => (shelf && before) || []);
    if (archived.length === 0) return;
    this.bytes += bytesIn(archived);
    this.#refused = undefined;
    if (this.bytes > this.#limits().bytes || this.#spareLacking() > 0) this.#soon.set(SOON_MS + 20 * this.#tookMs);
  }

  /** The hourly round, which also counts the versions' ages. */
  async tidy(): Promise<void> {
    const folder = this.#folder;
    const seen = await this.#run(0);
    if (seen === undefined) return;
    // A folder with no history writes nothing.
    const next = Object.keys(seen.ages).length > 0 ? seen : undefined;
    await folder.locked(() => (next ?? folder.index.value(SHELF_AGES)) && folder.index.setValue(SHELF_AGES, next));
  }

  async makeRoom(bytes: number): Promise<void> {
    const refused = this.#refused;
    if (refused && bytes >= refused.needed && performance.now() - refused.at < ASK_AGAIN_MS) return;
    await this.#run(bytes);
  }

  /** No version is removed while a task that reads them runs. */
  async whilePinned<T>(task: () => Promise<T>): Promise<T> {
    this.#pins++;
    try {
      return await this.#turn.run(() => undefined).then(task);
    } finally {
      this.#pins--;
    }
  }

  /** What these limits would remove now. */
  async wouldRemove(limits: Limits): Promise<Usage> {
    const going = evictions((await this.#weigh()).versions, limits, { needed: 0, spare: 0 });
    return { bytes: bytesIn(going), versions: going.size };
  }

  /** Removes every version but the `kept` ones. */
  empty(): Promise<Usage> {
    const folder = this.#folder;
    return folder.exclusive(async () => {
      const all = await folder.disk.run('listArchive', folder.place.root, '', '', true);
      const going = all.filter(({ reason }) => reason !== 'kept');
      await folder.disk.run('removeVersions', folder.place, going);
      this.#show(0);
      return { bytes: bytesIn(going), versions: going.length };
    });
  }

  close(): void {
    this.#soon.stop();
  }

  #run(room: number): Promise<ShelfAges | undefined> {
    const folder = this.#folder;
    const run = async (): Promise<ShelfAges | undefined> => {
      if (this.#pins > 0) return void this.#soon.set(ASK_AGAIN_MS);
      const startedAt = performance.now();
      const { versions, seen } = await this.#weigh();
      const needed = room > 0 ? room - freeSpace(folder) : 0;
      const going = evictions(versions, this.#limits(), { needed, spare: this.#spareLacking() });
      if (going.size > 0) await folder.disk.run('removeVersions', folder.place, [...going]);
      this.#show(bytesIn(versions) - bytesIn(going));
      if (bytesIn(going) < needed) this.#refused = { needed: room, at: performance.now() };
      this.#tookMs = performance.now() - startedAt;
      return seen;
    };
    return this.#turn.run(run).catch((error) => {
      if (!folder.unavailable && !folder.closed)
        folder.log.warn(`The history of ${folder.id} could not be tidied: ${messageOf(error)}`);
      return undefined;
    });
  }

  #spareLacking(): number {
    try {
      const { bavail, blocks, bsize } = fs.statfsSync(this.#folder.place.root);
      return Math.min(MOST_SPARE, blocks * bsize * SPARE_PART) - bavail * bsize;
    } catch {
      return 0;
    }
  }

  /** A clock can jump by years, so a shelf gets at most a day older from one round to the next. */
  async #weigh(): Promise<{ versions: Candidate[]; seen: ShelfAges }> {
    const folder = this.#folder;
    const listed = await folder.disk.run('listArchive', folder.place.root, '', '', true);
    const known = standings(listed.length > 0 ? await changesAroundBursts(this.#record, 0) : [], folder.stamp().author);
    const [now, began, last] = [Date.now(), this.#record.began, folder.index.value<ShelfAges>(SHELF_AGES)];
    const step = Math.min(Math.max(0, now - (last?.at ?? now)), DAY_MS);
    const seen: ShelfAges = { at: now, ages: {} };
    const previous = new Map<string, number>();
    const versions = listed
      .filter(({ reason }) => reason !== 'kept')
      .reverse()
      .map((version): Candidate => {
        const { id, path, reason } = version;
        const at = Date.parse(version.archived_at);
        const counted = last?.ages[id] === undefined ? 0 : last.ages[id] + step;
        seen.ages[id] = counted;
        const follows = at - (previous.get(path) ?? -RUN_GAP_MS) < RUN_GAP_MS && now - at > UNDER_WAY_MS;
        previous.set(path, at);
        const standing =
          at < began ? 'inherited' : (known.get(placeOf({ shelf: id, path })) ?? (follows ? 'follower' : 'opener'));
        // A clock that goes back and forth counts each time, so the date has to agree.
        return { ...version, at, age: Math.min(counted, now - at), deleted: reason === 'deleted', standing };
      });
    return { versions, seen };
  }

  #show(bytes: number): void {
    const { notices } = this.#folder;
    this.bytes = bytes;
    this.#refused = undefined;
    const over = bytes - this.#limits().bytes;
    if (over <= 0) {
      notices.delete(NOTICE);
      return;
    }
    const message = `The history is ${formatBytes(over)} over its size limit, because what it holds is kept for seven days. Syncing goes on. Raise the limit, empty the history, or wait.`;
    notices.set(NOTICE, { path: '', code: 'ARCHIVE_FULL', message });
  }
}
