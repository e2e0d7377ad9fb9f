import fs from 'node:fs';
import { codeOf } from '../../base/errors.ts';
import { SETGID } from '../../platform/inheritance.ts';
import { fileTime } from './access.ts';

// Gives a file or a directory its mode, group and time.

/** Node sets times to the microsecond. */
const SAME_TIME_MS = 0.002;
const COARSE_MS = 1000;
/** How far ahead another device's clock may be. */
const CLOCK_LEAD_MS = 600_000;
const SPECIAL_BITS = 0o7000;

/** Only a file's owner may do these things, and the file is no less synced without them. */
function ifAllowed(change: () => void): void {
  try {
    change();
  } catch (error) {
    if (!['EPERM', 'EACCES', 'EINVAL'].includes(codeOf(error))) throw error;
  }
}

/** A directory keeps its setgid and sticky bits, which never sync. */
export function setMode(file: string, stats: fs.Stats, mode: number): void {
  if ((stats.mode & 0o777) !== mode) fs.chmodSync(file, mode | (stats.isDirectory() ? stats.mode & SPECIAL_BITS : 0));
}

/** A file that is made in a setgid directory gets its group, but one that is moved in from staging does not. */
export function joinGroup(file: string, stats: fs.Stats, parent: fs.Stats): void {
  if (parent.mode & SETGID && stats.gid !== parent.gid) ifAllowed(() => fs.chownSync(file, -1, parent.gid));
}

export function hasTime(stats: fs.Stats, mtime: number): boolean {
  return Math.abs(stats.mtimeMs - mtime) < SAME_TIME_MS;
}

/**
 * Where the clock is coarse, an edit within the tick of the file's own time would leave no trace. So a time that is not
 * safely past is set back by two ticks.
 */
export function setTime(file: string, stats: fs.Stats, mtime: number, timePrecisionMs = 0): boolean {
  const [now, margin] = [Date.now(), 2 * timePrecisionMs];
  const isTooFresh = timePrecisionMs >= COARSE_MS && mtime > now - margin && mtime < now + CLOCK_LEAD_MS;
  const time = isTooFresh ? now - margin : mtime;
  if (hasTime(stats, time)) return false;
  ifAllowed(() => fs.lutimesSync(file, now / 1000, fileTime(time)));
  return true;
}
