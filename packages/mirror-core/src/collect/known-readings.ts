import type { FileStat } from '../folder/disk/access.ts';
import { isOnCard, signOf } from './folder-listing.ts';
import type { Reading } from './sources.ts';

// On a card, one file's sign proves little: a camera with no clock repeats its names and times on every card, and raw
// photos may all have one size. So the card as a whole has to agree with what is remembered.

const LEAST_WITNESSES = 8;
const WITNESSES_PER_MISMATCH = 10;

type Files = ReadonlyMap<string, FileStat>;
type Readings = ReadonlyMap<string, Reading>;

/** Files with one size and time count as one witness, since they could agree for one reason. */
function isSameCard(files: Files, readings: Readings): boolean {
  const witnesses = new Set<string>();
  let mismatches = 0;
  for (const [path, { sign }] of readings) {
    const stat = files.get(path);
    if (stat === undefined) continue;
    if (signOf(stat) === sign) witnesses.add(`${stat.size} ${stat.mtime}`);
    else mismatches++;
  }
  return witnesses.size >= Math.max(LEAST_WITNESSES, mismatches * WITNESSES_PER_MISMATCH);
}

/** The earlier readings that still hold for these files. Of several, the first counts. */
export function knownReadings(files: Files, earlier: Readings[]): Map<string, Reading> {
  const sameCard = earlier.filter((readings) => isSameCard(files, readings));
  const known = new Map<string, Reading>();
  for (const [path, stat] of files) {
    const sign = signOf(stat);
    const reading = (isOnCard(stat) ? sameCard : earlier).find((it) => it.get(path)?.sign === sign)?.get(path);
    if (reading) known.set(path, reading);
  }
  return known;
}
