const MASS_FILES = 20;

/** Whether so many files have gone that someone has to say yes first. */
export function isMassDeletion(gone: number, filesBefore: number): boolean {
  return gone >= MASS_FILES && gone > filesBefore / 2;
}
