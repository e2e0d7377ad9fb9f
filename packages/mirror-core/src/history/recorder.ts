import type { Folder } from '../folder/folder.ts';
import { ignoresEntry, type PathFilter } from '../folder/ignore.ts';
import type { Change, Row } from '../folder/index/index.ts';
import type { OpenFolder } from '../folder/open-folder.ts';
import { LARGE_FILE } from '../folder/scan/hasher.ts';
import { isConflictCopy } from '../model/conflict-name.ts';
import { contentOf, type Entry, isLive, originOf, sameContent } from '../model/entry.ts';
import { IGNORE_FILE } from '../model/paths.ts';
import { isText } from '../model/text-kinds.ts';
import { markOf, type NewChange, type Past } from './changes.ts';
import { Dating } from './dating.ts';
import { causes } from './edits.ts';
import { Filing } from './filing.ts';

/** Set in an index once it has seen its whole folder. Until then, a new path is only new to the index. */
const SCANNED_AT = 'firstScanEnded';
/** The ignore rules under which it did. What other rules hid may have been there all along. */
const SCANNED_UNDER = 'firstScanRules';
/** A file whose time is further than this from its scan was copied or moved with its old time. */
const SCAN_LAG_MS = 3_600_000;

export function pastOf(row: Row): Past {
  return isText(row.path, row) ? { ...contentOf(row), vectors: [originOf(row), row.version] } : contentOf(row);
}

/** The end of the second in which some device last changed an entry. */
function tickOf({ version }: Entry): number {
  let latest = 0;
  for (const counter in version) latest = Math.max(latest, version[counter] ?? 0);
  return latest * 1000 + 999;
}

/** A large file is hashed on the side, and comes in after the scan that found it has ended. */
function isLeftOver({ entry, stat }: Change, scanEnd: number): boolean {
  return entry.size > LARGE_FILE && stat !== undefined && stat.ctime < scanEnd;
}

/** Turns what the index is about to take in into what the record keeps. A first scan and a first sync leave nothing. */
export class Recorder {
  readonly #open: OpenFolder;
  readonly #folder: Folder;
  readonly #filing: Filing;
  readonly #dating: Dating;
  readonly #linkedAt: () => number;
  /** When this index first knew the whole folder, and when the scanner last caught up with it. */
  #knownSince: number | undefined;
  #watchedSince: number | undefined;
  /** The rules under which it did. After a restart, only their key is left. */
  #knownUnder: PathFilter;

  /** `linkedAt` is when the folder's newest link began. */
  constructor(open: OpenFolder, linkedAt: () => number) {
    const { folder, scanner } = open;
    this.#open = open;
    this.#folder = folder;
    this.#filing = new Filing(folder);
    this.#dating = new Dating(folder);
    this.#linkedAt = linkedAt;
    this.#knownSince = folder.index.value<number>(SCANNED_AT);
    this.#knownUnder = {
      key: folder.index.value<string>(SCANNED_UNDER) ?? '',
      ignores: (path) => path !== IGNORE_FILE,
    };
    folder.on('reset', () => {
      this.#watchedSince = undefined;
    });
    // What the index has let go of may be found again, and is no newer for that.
    folder.on('forgot', () => {
      if (!scanner.scanned) this.#knownSince = undefined;
    });
    folder.on('change', () => {
      if (scanner.scanned && this.#watchedSince === undefined) this.#caughtUp();
    });
  }

  describe(changes: Change[]): NewChange[] {
    const [now, linkedAt] = [Date.now(), this.#linkedAt()];
    const described = new Map<string, NewChange>();
    if (this.#knownSince !== undefined) this.#dating.note(changes, now);
    for (const change of changes) {
      const { entry, quiet, applied } = change;
      if (quiet) continue;
      const { path, author } = entry;
      const row = this.#folder.index.get(path);
      const before = isLive(row) ? row : undefined;
      const cause = causes.get(entry);
      // A text's every vector may be the one that a later conflict started from.
      if (sameContent(before, entry) && !(before && (before.mode !== entry.mode || isText(path, before)))) {
        described.delete(path);
        continue;
      }
      let made: number | undefined = now;
      const isFound = cause === undefined && !applied && this.#isFound(change);
      if (cause === undefined && applied) made = before ? 0 : this.#createdElsewhere(entry, row, now, linkedAt);
      else if (isFound) made = this.#foundHere(change, before !== undefined, now);
      else if (cause === undefined) made = this.#dating.latest(change, before !== undefined, now);
      if (made === undefined) continue;
      const how = cause ?? (applied ? 'arrived' : isFound ? 'found' : 'seen');
      const shelf = applied?.archived?.split('/', 3)[2];
      described.set(path, { path, how, author, after: markOf(entry), made, before: before && pastOf(before), shelf });
    }
    return this.#filing.correct([...described.values()], changes);
  }

  #caughtUp(): void {
    const now = Date.now();
    this.#watchedSince = now;
    const { index, ignore } = this.#folder;
    const wasKnown = this.#knownSince !== undefined && this.#knownUnder.key === ignore.key;
    this.#knownUnder = ignore;
    if (wasKnown) return;
    this.#knownSince = now;
    // Unsaved, it only makes the next start as careful as this one.
    this.#folder
      .locked(() => index.setValue(SCANNED_AT, now).then(() => index.setValue(SCANNED_UNDER, ignore.key)))
      .catch(() => undefined);
  }

  /** Whether the index would have had a path before, had it been there. */
  #wouldHaveKnown(change: Change): boolean {
    if (this.#knownSince === undefined || isLeftOver(change, this.#knownSince)) return false;
    return this.#knownUnder.key === this.#folder.ignore.key || !ignoresEntry(this.#knownUnder, change.entry);
  }

  /** Whether a scan came upon a change, instead of seeing it happen. */
  #isFound(change: Change): boolean {
    return !this.#open.scanner.scanned || isLeftOver(change, this.#watchedSince ?? Date.now());
  }

  /** Undefined for a path that is only seen for the first time. */
  #foundHere(change: Change, existed: boolean, now: number): number | undefined {
    const { entry, stat } = change;
    if (!existed && !this.#wouldHaveKnown(change)) return undefined;
    // It changed while Mirror was not looking, so only the disk can tell when.
    return stat ? Math.min(now, Math.max(stat.ctime, existed ? stat.mtime : 0, this.#dating.carriedAt(entry.path))) : 0;
  }

  /** Undefined for what a first sync brings, and 0 when the entry does not show its age. */
  #createdElsewhere(entry: Entry, tombstone: Row | undefined, now: number, linkedAt: number): number | undefined {
    const tick = Math.min(now, tickOf(entry));
    if (tick < linkedAt) return undefined;
    if (tombstone) return tick;
    if (entry.kind === 'directory' || entry.mtime < linkedAt) return 0;
    if (isConflictCopy(entry.path)) return tick;
    return entry.mtime > tick - SCAN_LAG_MS ? Math.min(tick, entry.mtime) : 0;
  }
}
