import fs from 'node:fs';
import { messageOf } from '../base/errors.ts';
import { lstat } from '../folder/disk/access.ts';
import type { Folder } from '../folder/folder.ts';
import { isValidPath, META_FOLDER } from '../model/paths.ts';
import { DAY_MS } from '../model/retention.ts';
import { remove } from '../platform/files.ts';
import {
  type Line,
  type Meeting,
  type NewChange,
  pack,
  type Recorded,
  type RecordedChange,
  readLines,
  unpack,
} from './changes.ts';

// The record of changes says what each path had before each change, so reading it from some moment on tells how the
// folder was then. It is lines of JSON in `.mirror/changes`, one line for each commit and one file for each day.

const RECORD = `${META_FOLDER}/changes`;
const DAY_FILE = /^(\d{6})-(\d+)(-thin)?\.v1\.jsonl$/;
/** A larger day is not kept in memory, and gives up what is not wanted as it is read. */
const LARGEST_KEPT = 32 << 20;
const WORTH_THINNING = 1 << 20;
const MANY_CHANGES = 100;
const HOUR_MS = 3_600_000;

interface DayFile {
  file: string;
  serial: number;
  start: number;
  isThin: boolean;
}

async function readDay(file: string, isWanted: (change: RecordedChange) => boolean): Promise<Recorded> {
  const day: Recorded = { changes: [], meetings: [] };
  const valid = new Set<string>();
  await readLines(file, (line) => {
    for (const row of line.changes) {
      const change = unpack(line, row);
      if (!isWanted(change) || !(valid.has(change.path) || isValidPath(change.path))) continue;
      valid.add(change.path);
      day.changes.push(change);
    }
    day.meetings.push(...(line.meetings ?? []));
  });
  return day;
}

export class ChangeRecord {
  readonly #folder: Folder;
  readonly #dir: string;
  readonly #parsed = new Map<string, WeakRef<Recorded & { size: number }>>();
  #today: DayFile | undefined;
  #failing = false;

  constructor(folder: Folder) {
    this.#folder = folder;
    this.#dir = `${folder.place.root}/${RECORD}`;
  }

  /** The earliest moment that the record knows about. */
  get began(): number {
    return this.#days()[0]?.start ?? Date.now();
  }

  /** Starts the record of a folder that has none. */
  begin(): void {
    this.#writing(() => this.#days().length > 0 || this.#startDay(Date.now()));
  }

  append(changes: NewChange[], meetings: Meeting[] = []): void {
    if (changes.length + meetings.length === 0) return;
    const line: Line = { at: Date.now(), files: this.#folder.index.totals.files, changes: changes.map(pack) };
    if (meetings.length > 0) line.meetings = meetings;
    this.#writing(() => {
      this.#today ??= this.#days().at(-1);
      if (this.#today === undefined || Math.abs(line.at - this.#today.start) >= DAY_MS)
        this.#today = this.#startDay(line.at);
      fs.appendFileSync(this.#today.file, `\n${JSON.stringify(line)}`);
    });
  }

  /** All that was recorded since a moment, and perhaps some from before it, oldest first. */
  async read(since = 0, isWanted: (path: string) => boolean = () => true): Promise<Recorded> {
    const days: Recorded[] = [];
    for (const file of this.#filesSince(since)) {
      const size = lstat(file)?.size ?? 0;
      days.push(await (size > LARGEST_KEPT ? readDay(file, ({ path }) => isWanted(path)) : this.#wholeDay(file, size)));
    }
    return {
      changes: days.flatMap(({ changes }) => changes.filter(({ path }) => isWanted(path))),
      meetings: days.flatMap(({ meetings }) => meetings.filter(({ path }) => isWanted(path))),
    };
  }

  /** The same for work in the background, which holds nothing in memory but the changes that it wants. */
  async sift(since: number, isWanted: (change: RecordedChange) => boolean): Promise<RecordedChange[]> {
    const days: RecordedChange[][] = [];
    for (const file of this.#filesSince(since)) days.push((await readDay(file, isWanted)).changes);
    return days.flat();
  }

  /** Forgets what is older than so many days. As many files always stay, so a clock that jumps costs one at most. */
  async prune(days: number): Promise<void> {
    const all = this.#days();
    for (const [position, day] of all.slice(0, -1).entries()) {
      const age = Date.now() - (all[position + 1]?.start ?? 0);
      if (age > days * DAY_MS && all.length - position > days + 1) remove(day.file);
      else if (age > DAY_MS && !day.isThin && fs.statSync(day.file).size > WORTH_THINNING) await this.#thin(day);
    }
  }

  /** One request reads the record several times, so a day is kept until it changes or the memory is wanted. */
  async #wholeDay(file: string, size: number): Promise<Recorded> {
    const known = this.#parsed.get(file)?.deref();
    if (known?.size === size) return known;
    const day = { ...(await readDay(file, () => true)), size };
    this.#parsed.set(file, new WeakRef(day));
    return day;
  }

  #filesSince(since: number): string[] {
    return this.#days().flatMap(({ file, start }) => (start + DAY_MS >= since ? [file] : []));
  }

  /** Of a file that was edited all day, only each hour's first edit stays, as in the archive. */
  async #thin({ file }: DayFile): Promise<void> {
    const lines: Line[] = [];
    const counts = new Map<string, number>();
    await readLines(file, (line) => {
      lines.push(line);
      for (const [path] of line.changes) counts.set(path, (counts.get(path) ?? 0) + 1);
    });
    const hours = new Map<string, number>();
    for (const line of lines) {
      const hour = Math.floor(line.at / HOUR_MS);
      line.changes = line.changes.filter(([path, how, , after, , before]) => {
        const isPlainEdit = before !== null && after !== '' && (how === 'seen' || how === 'arrived');
        const repeats = hours.get(path) === hour;
        hours.set(path, hour);
        return !(isPlainEdit && repeats && (counts.get(path) ?? 0) > MANY_CHANGES);
      });
    }
    const kept = lines.filter(({ changes, meetings }) => changes.length > 0 || meetings);
    const draft = `${this.#folder.tmp}/record`;
    fs.writeFileSync(draft, kept.map((line) => `\n${JSON.stringify(line)}`).join(''), { flush: true });
    fs.renameSync(draft, file);
    fs.renameSync(file, file.replace(/\.v1\.jsonl$/, '-thin$&'));
  }

  #days(): DayFile[] {
    return (lstat(this.#dir) ? fs.readdirSync(this.#dir).sort() : []).flatMap((name) => {
      const [, serial, start, thin] = DAY_FILE.exec(name) ?? [];
      return start
        ? [{ file: `${this.#dir}/${name}`, serial: Number(serial), start: Number(start), isThin: !!thin }]
        : [];
    });
  }

  #startDay(start: number): DayFile {
    if (!lstat(this.#dir)) fs.mkdirSync(this.#dir, { mode: 0o700 });
    const serial = (this.#days().at(-1)?.serial ?? 0) + 1;
    const file = `${this.#dir}/${String(serial).padStart(6, '0')}-${start}.v1.jsonl`;
    fs.writeFileSync(file, '');
    return { file, serial, start, isThin: false };
  }

  /** A full or read-only disk must not stop the folder from syncing. */
  #writing(write: () => unknown): void {
    try {
      write();
      this.#failing = false;
    } catch (error) {
      if (!this.#failing) this.#folder.log.warn(`${this.#folder.id} cannot record its changes: ${messageOf(error)}`);
      this.#failing = true;
      this.#today = undefined;
    }
  }
}
