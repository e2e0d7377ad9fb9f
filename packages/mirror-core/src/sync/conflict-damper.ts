import type { Entry } from '../model/entry.ts';

const MEMORY_MS = 600_000;
const STILL_MS = 3000;

/**
 * Two programs that keep writing one file would leave a copy for every exchange. So after a conflict,
 * the next one on that path waits until both versions have stood still.
 */
export class ConflictDamper {
  readonly #paths = new Map<string, { conflictAt: number; versions: string; since: number }>();

  postpones(local: Entry, offer: Entry): boolean {
    const seen = this.#paths.get(offer.path);
    const now = performance.now();
    if (seen === undefined || now - seen.conflictAt > MEMORY_MS) return false;
    const versions = local.hash + offer.hash;
    if (seen.versions !== versions) Object.assign(seen, { versions, since: now });
    return now - seen.since < STILL_MS;
  }

  noteConflicts(paths: string[]): void {
    const now = performance.now();
    for (const [path, { conflictAt }] of this.#paths) if (now - conflictAt > MEMORY_MS) this.#paths.delete(path);
    for (const path of paths) this.#paths.set(path, { conflictAt: now, versions: '', since: now });
  }
}
