import { isConflictCopy } from './conflict-name.ts';

export const EMPTY_HASH = 'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855';

/** The file at `path` now has `hash`, or is gone if that is empty. `earlier` is what it had before. */
export type LineageEvent = [path: string, hash: string, earlier?: string];

/** One file's stay at one path. A rename ends a stay, and begins another with the same content. */
interface Stay {
  path: string;
  /** The identity of its latest content. */
  latest: string;
  ended: boolean;
}

/** What makes two files the same one. All empty files have equal content, so only their paths tell them apart. */
export function identityOf(path: string, hash: string): string {
  return hash === EMPTY_HASH ? `/${path}` : hash;
}

/** All the content that an app has held, and what became of it. */
export class Lineage {
  readonly #byPath = new Map<string, Stay>();
  readonly #byIdentity = new Map<string, Stay[]>();

  hasHeld(identity: string): boolean {
    return this.#byIdentity.has(identity);
  }

  hasHeldAt(path: string, hash: string): boolean {
    return this.#byIdentity.get(identityOf(path, hash))?.some((stay) => stay.path === path) ?? false;
  }

  knows(path: string, hash: string): boolean {
    return this.#byPath.get(path)?.latest === identityOf(path, hash);
  }

  note([path, hash, earlier]: LineageEvent): void {
    if (earlier !== undefined) {
      const identity = identityOf(path, earlier);
      this.#link(identity, this.#byPath.get(path) ?? this.#begin(path, identity));
    }
    const stay = this.#byPath.get(path);
    const identity = identityOf(path, hash);
    if (stay?.latest === identity) return;
    if (stay && hash !== '' && !this.#belongsElsewhere(identity, stay)) {
      stay.latest = identity;
      this.#link(identity, stay);
      return;
    }
    if (stay) stay.ended = true;
    if (hash === '') this.#byPath.delete(path);
    else this.#link(identity, this.#begin(path, identity));
  }

  /** The paths to which files that once had this content have come, through renames and edits. Oldest first. */
  descendants(identity: string): string[] {
    const paths = new Set<string>();
    const identities = new Set([identity]);
    for (const next of identities) {
      for (const { path, latest, ended } of this.#byIdentity.get(next) ?? []) {
        if (!ended) paths.add(path);
        // Also for a stay that has not ended: a rename made while the index was lost leaves it open.
        identities.add(latest);
      }
    }
    return [...paths];
  }

  /** Another file's content under this name is a rename over it, not an edit. Settling a conflict is an edit. */
  #belongsElsewhere(identity: string, stay: Stay): boolean {
    const holders = this.#byIdentity.get(identity) ?? [];
    return !holders.includes(stay) && holders.some(({ path }) => !isConflictCopy(path));
  }

  #begin(path: string, latest: string): Stay {
    const stay = { path, latest, ended: false };
    this.#byPath.set(path, stay);
    return stay;
  }

  #link(identity: string, stay: Stay): void {
    const stays = this.#byIdentity.get(identity);
    if (stays === undefined) this.#byIdentity.set(identity, [stay]);
    else if (stays.lastIndexOf(stay) === -1) stays.push(stay);
  }
}
