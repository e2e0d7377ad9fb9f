import { problemFrom } from '../../base/errors.ts';
import { Alarm, backOff, Repeater } from '../../base/tasks.ts';
import { DELETED, type Entry, isLive, sameContent } from '../../model/entry.ts';
import { type Action, needsContent, type Step } from '../../model/planner.ts';
import { remove } from '../../platform/files.ts';
import { flushNow } from '../../platform/flush.ts';
import { openElsewhere } from '../../platform/open-files.ts';
import { lstat, statOf } from '../disk/access.ts';
import { databaseOf, isDatabase, SIDE_FILES, SMALLEST_PAGE, stateOfDatabase } from '../disk/sqlite.ts';
import type { DiskStep, Expected } from '../disk/steps.ts';
import type { Folder } from '../folder.ts';
import type { Staging } from '../staging.ts';
import { takeSnapshot, withinFolder } from './snapshot.ts';

/** Other makers' databases, which are known by name. */
const OTHER_DATABASES = /\.(db|mdb|accdb|duckdb|fdb|realm|odb|pst)$/i;
const FIRST_POLL_MS = 500;
const LONGEST_POLL_MS = 8000;

const OPEN = 'A program has this database open, so a change to it waits until that program closes it.';
const UNFINISHED =
  'A change to this database was cut short here. Open it once in its program, and the new version follows.';
const SIDE_FILE =
  'Another device offers this working file of a database, which is never taken. Close the database there, or update Mirror there.';

interface Hold {
  message: string;
  /** Set for a side file: only this content is refused. */
  hash?: string;
}

export function mayBeDatabase(root: string, path: string, size: number): boolean {
  return OTHER_DATABASES.test(path) || (size % SMALLEST_PAGE === 0 && isDatabase(root, path));
}

/** The files whose content a step takes from its name. */
function displacedBy({ entry, before, move }: Step): Entry[] {
  return [...(move ? [move.from] : []), ...(before?.kind === 'file' && !sameContent(before, entry) ? [before] : [])];
}

/** Keeps the apply step off a database that a program is using, and from leaving a new one beside an old log. */
export class IncomingDatabases {
  readonly #folder: Folder;
  readonly #holds = new Map<string, Hold>();
  readonly #polls = new Repeater(() => this.#poll());
  readonly #alarm = new Alarm(() => void this.#polls.run());
  #attempts = 0;

  constructor(folder: Folder) {
    this.#folder = folder;
    folder.waits.follow(() =>
      [...this.#holds].map(([path, { message }]) => ({ path, code: 'DATABASE_OPEN', message })),
    );
  }

  reasonFor(path: string): string | undefined {
    return this.#holds.get(path)?.message;
  }

  holds(step: Step): boolean {
    if (this.#holds.size === 0) return false;
    const isRefused = needsContent(step) && this.#holds.get(step.entry.path)?.hash === step.entry.hash;
    return isRefused || displacedBy(step).some(({ path }) => this.#holds.has(path));
  }

  /** Call it under the folder's lock, before these actions run. When it returns true, plan them again. */
  async prepare(actions: Action[], staging: Staging): Promise<boolean> {
    const { root } = this.#folder.place;
    const holds = new Map<string, Hold>();
    const databases = new Set<string>();
    for (const action of actions) {
      for (const step of action.steps) {
        const staged = needsContent(step) ? staging.fileFor(action.path, step.entry) : undefined;
        if (staged && databaseOf(root, step.entry.path, withinFolder(this.#folder, staged)))
          holds.set(step.entry.path, { message: SIDE_FILE, hash: step.entry.hash });
        for (const { path, size } of displacedBy(step)) {
          if (databaseOf(root, path)) holds.set(path, { message: SIDE_FILE, ...holds.get(path) });
          else if (mayBeDatabase(root, path, size)) databases.add(path);
        }
      }
    }
    const busy = await this.#busy([...databases]);
    for (const path of databases) {
      const message = busy.get(path) ?? (await this.#fold(path).catch((error) => problemFrom(path, error).message));
      if (message !== undefined) holds.set(path, { message });
    }
    for (const [path, hold] of holds) this.#hold(path, hold);
    return holds.size > 0;
  }

  catchUp(): Promise<void> {
    return this.#polls.run();
  }

  close(): void {
    this.#alarm.stop();
  }

  #hold(path: string, hold: Hold): void {
    this.#holds.set(path, hold);
    this.#attempts = 0;
    this.#alarm.set(FIRST_POLL_MS);
    this.#folder.emit('change');
  }

  async #busy(paths: string[]): Promise<Map<string, string>> {
    const { root } = this.#folder.place;
    const open = await openElsewhere(paths.map((path) => `${root}/${path}`));
    return new Map(
      paths.flatMap((path): [string, string][] => {
        if (open.has(`${root}/${path}`)) return [[path, OPEN]];
        return stateOfDatabase(root, path) === 'unfinished' ? [[path, UNFINISHED]] : [];
      }),
    );
  }

  async #poll(): Promise<void> {
    const folder = this.#folder;
    const holds = [...this.#holds];
    if (holds.length === 0) return;
    const busy = await this.#busy(holds.filter(([, { hash }]) => hash === undefined).map(([path]) => path));
    if (folder.closed) return;
    const { peers } = folder.index;
    const released = holds.filter(([path, { hash }]) => {
      const offering = peers.peers().filter((peer) => peers.isTask(peer, path));
      if (hash !== undefined) return !offering.some((peer) => peers.get(peer, path)?.hash === hash);
      return !busy.has(path) || offering.length === 0;
    });
    for (const [path] of released) this.#holds.delete(path);
    if (this.#holds.size > 0) this.#alarm.set(backOff(this.#attempts++, FIRST_POLL_MS, LONGEST_POLL_MS));
    if (released.length === 0) return;
    folder.emit('released');
    folder.emit('change');
  }

  /** Makes a closed database one file, so that it is whole wherever it goes. Returns what kept it from that. */
  async #fold(path: string): Promise<string | undefined> {
    const folder = this.#folder;
    const { root } = folder.place;
    const asItIs = (name: string): Expected[] => {
      const stats = lstat(`${root}/${name}`);
      return stats?.isFile() ? [{ path: name, kind: 'file', stat: statOf(stats) }] : [];
    };
    const [main] = asItIs(path);
    const sides = SIDE_FILES.map((ending) => path + ending).filter((name) => databaseOf(root, name));
    if (main === undefined || sides.length === 0) return undefined;
    const steps = sides.flatMap(asItIs).map((at): DiskStep => ({ at, make: DELETED }));
    const snapshot = stateOfDatabase(root, path) === 'logged' ? await takeSnapshot(folder, path) : undefined;
    try {
      if (snapshot) {
        flushNow(snapshot.file, 'file');
        steps.unshift({ at: main, make: snapshot.content, staged: snapshot.file });
      }
      const options = { keepsModes: folder.rules.keepsModes, keepForever: false };
      const [result] = await folder.disk.run('transition', folder.place, [steps], options);
      const row = folder.index.get(path);
      // With other content the row stays as it is, so the apply step refuses and the scanner looks first.
      if (snapshot && result?.done[0] && isLive(row) && sameContent(row, snapshot.content))
        await folder.commit([{ entry: row, stat: result.done[0].stat, quiet: true }]);
      return result?.problem?.message;
    } finally {
      if (snapshot) remove(snapshot.file);
    }
  }
}
