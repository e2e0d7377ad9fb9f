import { setImmediate, setTimeout } from 'node:timers/promises';
import { Alarm, batches, Mutex, Repeater } from '../base/tasks.ts';
import type { Folder } from '../folder/folder.ts';
import { freeSpace } from '../folder/staging.ts';
import { isConflictCopy, unmarked } from '../model/conflict-name.ts';
import type { Content, Entry } from '../model/entry.ts';
import { GUARDED_MS } from '../model/retention.ts';
import { isNote, isText } from '../model/text-kinds.ts';
import type { ChangeRecord } from './record.ts';

// A merge needs the version that both sides started from, which both have overwritten by then. So texts are copied
// beforehand: a few at once, and many only when the folder is quiet.

/** The most that the copies take in one folder. A sweep leaves room for new ones, and for versions that were replaced. */
const BUDGET = 64 << 20;
const AFTER_SWEEP = 56 << 20;
const FOR_CURRENT = 48 << 20;
const BLOCK = 4096;
/** No more copies than this fit, so a survey of a huge folder need not hold more. */
const MOST_COPIES = FOR_CURRENT / BLOCK;
const FEW = 400;
const QUIET_MS = 5000;
const REST_MS = 200;
const LEAST_FREE = 16 << 20;
const FORGOTTEN_AT = 'ancestorsForgotten';

const roomOf = ({ size }: Content): number => Math.ceil(size / BLOCK) * BLOCK;
const isWorthKeeping = (entry: Entry): boolean =>
  entry.size > 0 && isText(entry.path, entry) && !isConflictCopy(entry.path);

/** Notes and the newest first, one for each content. */
function mostWanted(texts: Entry[]): Entry[] {
  const hashes = new Set<string>();
  return texts
    .sort((a, b) => Number(isNote(b.path)) - Number(isNote(a.path)) || b.mtime - a.mtime)
    .filter(({ hash }) => hashes.size < MOST_COPIES && !hashes.has(hash) && hashes.add(hash));
}

export interface Sharing {
  /** Whether edits could come from another device and go back to it. */
  isShared(): boolean;
  /** How many items are on their way to or from a peer. */
  underWay(): number;
}

export class Ancestors {
  readonly #folder: Folder;
  readonly #record: ChangeRecord;
  readonly #sharing: Sharing;
  readonly #fresh = new Map<string, Entry>();
  /** Copies that a sweep under way knows nothing of. */
  readonly #sinceSurvey = new Set<string>();
  readonly #turn = new Mutex();
  readonly #copying = new Repeater(() => this.#copyFresh());
  readonly #sweeping = new Repeater(() => this.#sweep());
  readonly #whenQuiet = new Alarm(() => this.sweepSoon());
  #bytes = 0;
  #isDue = true;
  #keepsReplaced = true;
  #wasShared = false;
  #lastBulkAt = performance.now();

  constructor(folder: Folder, record: ChangeRecord, sharing: Sharing) {
    this.#folder = folder;
    this.#record = record;
    this.#sharing = sharing;
  }

  /** Takes note of entries that the index has taken in. */
  note(paths: string[]): void {
    if (!this.#wasShared) return;
    this.#isDue = true;
    if (paths.length > FEW || this.#sharing.underWay() > FEW) {
      this.#lastBulkAt = performance.now();
      this.#whenQuiet.set(QUIET_MS);
      return;
    }
    for (const path of paths) {
      const row = this.#folder.index.get(path);
      if (row && isWorthKeeping(row)) this.#fresh.set(path, row);
    }
    if (this.#fresh.size > 0) void this.#copying.run();
  }

  followSharing(): void {
    if (this.#sharing.isShared() === this.#wasShared) return;
    this.#wasShared = !this.#wasShared;
    this.#isDue = true;
    // A first sync is about to begin.
    this.#lastBulkAt = performance.now();
    this.sweepSoon();
  }

  /** Resolves once the copies that are not put off have been made. */
  async caughtUp(): Promise<void> {
    await this.#copying.idle();
    if (this.#isSmall()) await this.#sweeping.idle();
  }

  sweepSoon(): void {
    if (!this.#isDue && !this.#keepsReplaced) return;
    if (this.#folder.closed) return;
    if ((this.#isSmall() && this.#sharing.underWay() <= FEW) || this.#isQuiet()) void this.#sweeping.run();
    else this.#whenQuiet.set(QUIET_MS);
  }

  /** Drops the copies of versions that have been replaced, but for those that a peer still has. */
  async forgetReplaced(): Promise<void> {
    await this.#folder.locked(() => this.#folder.index.setValue(FORGOTTEN_AT, Date.now()));
    await this.#sweeping.run();
  }

  close(): void {
    this.#whenQuiet.stop();
  }

  #isSmall(): boolean {
    return this.#folder.index.totals.files <= FEW;
  }

  #isQuiet(): boolean {
    return performance.now() - this.#lastBulkAt >= QUIET_MS && this.#sharing.underWay() <= FEW;
  }

  async #copy(entries: Entry[]): Promise<void> {
    const folder = this.#folder;
    // The last of a disk is for the person's own files.
    if (entries.length === 0 || freeSpace(folder) < LEAST_FREE) return;
    await folder.disk.run(
      'keepAncestors',
      folder.place,
      entries.map(({ path, hash, size }) => ({ path, hash, size })),
    );
  }

  async #copyFresh(): Promise<void> {
    const entries = [...this.#fresh.values()];
    this.#fresh.clear();
    this.#bytes += entries.reduce((sum, entry) => sum + roomOf(entry), 0);
    if (this.#bytes > BUDGET) return this.sweepSoon();
    for (const { hash } of entries) this.#sinceSurvey.add(hash);
    // Without its ancestor, a conflict waits for a person.
    await this.#turn.run(() => this.#copy(entries)).catch(() => undefined);
  }

  /** The texts that are here, and the older versions of them that peers still have. */
  async #survey(): Promise<{ current: Entry[]; elsewhere: Entry[] }> {
    const { index } = this.#folder;
    const peers = index.peers.peers();
    let current: Entry[] = [];
    let elsewhere: Entry[] = [];
    for (const rows of this.#wasShared ? index.rowPages() : []) {
      for (const row of rows.filter((each) => each.kind === 'file' && isText(each.path, each))) {
        if (isWorthKeeping(row)) current.push(row);
        for (const peer of peers) {
          const theirs = index.peers.get(peer, row.path);
          if (theirs && theirs.hash !== row.hash && isWorthKeeping(theirs)) elsewhere.push(theirs);
        }
      }
      if (current.length > 2 * MOST_COPIES) current = mostWanted(current);
      if (elsewhere.length > 2 * MOST_COPIES) elsewhere = mostWanted(elsewhere);
      await setImmediate();
      if (this.#folder.closed) break;
    }
    return { current: mostWanted(current), elsewhere };
  }

  async #sweep(): Promise<void> {
    const folder = this.#folder;
    try {
      this.#isDue = false;
      this.#sinceSurvey.clear();
      const { current, elsewhere } = await this.#survey();
      const since = Math.max(Date.now() - GUARDED_MS, folder.index.value<number>(FORGOTTEN_AT) ?? 0);
      const disputed = new Set(folder.index.conflictCopies().map(unmarked));
      const changes = await this.#record.sift(
        disputed.size > 0 ? 0 : since,
        ({ at, path, before }) => before?.vectors !== undefined && (at > since || disputed.has(path)),
      );
      const replaced = changes.flatMap(({ before }) => before ?? []);
      if (folder.closed) return;

      const wanted = new Set<string>();
      let bytes = 0;
      const take = <T extends Content>(contents: T[], limit: number): T[] =>
        contents.filter((content) => {
          if (wanted.has(content.hash) || bytes + roomOf(content) > limit) return false;
          bytes += roomOf(content);
          return wanted.add(content.hash);
        });
      take(elsewhere, FOR_CURRENT / 2);
      const copies = take(current, FOR_CURRENT);
      this.#keepsReplaced = take(replaced.reverse(), AFTER_SWEEP).length > 0;
      const present = await this.#turn.run(() => {
        for (const hash of this.#sinceSurvey) wanted.add(hash);
        return folder.disk.run('trimAncestors', folder.place, wanted);
      });
      this.#bytes = bytes;
      for (const [position, batch] of [
        ...batches(
          copies.filter(({ hash }) => !present.has(hash)),
          FEW,
        ),
      ].entries()) {
        if (position > 0) await setTimeout(REST_MS);
        if (folder.closed) return;
        if (position > 0 && !this.#isQuiet()) {
          this.#isDue = true;
          return this.#whenQuiet.set(QUIET_MS);
        }
        await this.#copy(batch);
      }
    } catch {
      // The next hourly round tries again.
      this.#isDue = true;
    }
  }
}
