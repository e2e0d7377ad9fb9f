import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { childOf, META_FOLDER, nameOf, parentOf } from '../../model/paths.ts';
import { DROPPINGS } from '../litter.ts';
import { lstat, SafeRoot } from './access.ts';
import { checkMarker, type Place } from './marker.ts';

// The archive is plain files: `.mirror/archive/<UTC time>-<random>-<reason>/<path in the app>`.
// It needs no index, and can be read with a file manager.

export const ARCHIVE = `${META_FOLDER}/archive`;
const DAY_MS = 86_400_000;
const SAFE_FROM_CAP_MS = 7 * DAY_MS;
const SHELF = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d\.\d{3})Z-[0-9a-f]+-(replaced|deleted|kept)$/;

/** A `kept` version never expires. */
export type ArchiveReason = 'replaced' | 'deleted' | 'kept';

export interface ArchivedVersion {
  id: string;
  path: string;
  size: number;
  archived_at: string;
  reason: ArchiveReason;
}

type Shelf = Omit<ArchivedVersion, 'path' | 'size'>;

/** The start of the names of one batch's shelves. */
export function shelfPrefix(): string {
  return `${new Date().toISOString().replace(/[-:]/g, '')}-${randomBytes(2).toString('hex')}`;
}

function shelves(root: string): Shelf[] {
  const names = lstat(`${root}/${ARCHIVE}`) ? fs.readdirSync(`${root}/${ARCHIVE}`).sort() : [];
  return names.flatMap((id) => {
    const [, year, month, day, hour, minute, second, reason] = SHELF.exec(id) ?? [];
    return reason
      ? [{ id, archived_at: `${year}-${month}-${day}T${hour}:${minute}:${second}Z`, reason: reason as ArchiveReason }]
      : [];
  });
}

function* filesBelow(base: string, path: string): Generator<{ path: string; size: number }> {
  const stats = lstat(`${base}/${path}`);
  if (stats === undefined) return;
  if (!stats.isDirectory()) yield { path, size: stats.size };
  else for (const name of fs.readdirSync(`${base}/${path}`)) yield* filesBelow(base, childOf(path, name));
}

/** The versions at or below a path, newest first. */
export function listArchive(root: string, path: string, search: string): ArchivedVersion[] {
  const versions: ArchivedVersion[] = [];
  for (const shelf of shelves(root).reverse()) {
    const base = `${root}/${ARCHIVE}/${shelf.id}`;
    if (!new SafeRoot(base).isDirectory(parentOf(path))) continue;
    for (const file of filesBelow(base, path)) {
      const matches = file.path.toLowerCase().includes(search.toLowerCase()) && !DROPPINGS.test(nameOf(file.path));
      if (matches) versions.push({ ...shelf, ...file });
    }
  }
  return versions;
}

/** How long each shelf had been seen to exist, in milliseconds, when the clock read `at`. */
export interface ShelfAges {
  at: number;
  ages: Record<string, number>;
}

/**
 * Removes what is too old, then the oldest while over the cap. Returns the bytes by which it is still over, and the
 * ages for the next call. A clock can jump by years, so a shelf gets at most a day older from one call to the next.
 */
export function pruneArchive(
  place: Place,
  limits: { days: number; bytes: number },
  now: number,
  last: ShelfAges | undefined,
): { over: number; seen: ShelfAges } {
  checkMarker(place);
  const step = Math.min(Math.max(0, now - (last?.at ?? now)), DAY_MS);
  const seen: ShelfAges = { at: now, ages: {} };
  const sized = shelves(place.root)
    .filter((shelf) => shelf.reason !== 'kept')
    .map(({ id, archived_at }) => {
      const base = `${place.root}/${ARCHIVE}/${id}`;
      let bytes = 0;
      for (const file of filesBelow(base, '')) bytes += file.size;
      const before = last?.ages[id];
      const counted = before === undefined ? 0 : before + step;
      // A clock that goes back and forth counts each time, so the date has to agree.
      return { id, base, bytes, counted, age: Math.min(counted, now - Date.parse(archived_at)) };
    });
  let total = sized.reduce((sum, shelf) => sum + shelf.bytes, 0);
  for (const { id, base, bytes, counted, age } of sized) {
    if (age > limits.days * DAY_MS || (total > limits.bytes && age > SAFE_FROM_CAP_MS)) {
      fs.rmSync(base, { recursive: true, force: true });
      total -= bytes;
    } else seen.ages[id] = counted;
  }
  return { over: Math.max(0, total - limits.bytes), seen };
}
