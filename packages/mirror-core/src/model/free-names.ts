import { freePath } from './conflict-name.ts';
import type { Tree } from './draft.ts';
import { isLive } from './entry.ts';
import { childOf, type DiskRules, foldName, nameOf, parentOf } from './paths.ts';

interface Occupant {
  path: string;
  isDirectory: boolean;
}

/** Hands out paths at which nothing is, by this disk's idea of equal names. */
export class FreeNames {
  readonly #tree: Tree;
  readonly #rules: DiskRules;
  readonly #occupants = new Map<string, Map<string, Occupant>>();

  constructor(tree: Tree, rules: DiskRules) {
    this.#tree = tree;
    this.#rules = rules;
  }

  isFree(wanted: string): boolean {
    return this.#occupant(this.#inRealParent(wanted)) === undefined;
  }

  /** The wanted path, or the nearest free one. */
  take(wanted: string): string {
    const path = this.#firstWhere(this.#inRealParent(wanted), (occupant) => occupant === undefined);
    return this.#occupy({ path, isDirectory: false });
  }

  /** A directory is shared with one that is there, but steps aside for a file or a link. */
  #inRealParent(path: string): string {
    if (parentOf(path) === '') return path;
    const dir = this.#firstWhere(this.#inRealParent(parentOf(path)), (occupant) => occupant?.isDirectory ?? true);
    return childOf(this.#occupant(dir)?.path ?? this.#occupy({ path: dir, isDirectory: true }), nameOf(path));
  }

  #firstWhere(path: string, suits: (occupant: Occupant | undefined) => boolean): string {
    return suits(this.#occupant(path)) ? path : freePath(path, (other) => !suits(this.#occupant(other)));
  }

  #occupant(path: string): Occupant | undefined {
    return this.#occupantsOf(parentOf(path)).get(this.#fold(path));
  }

  #occupy(occupant: Occupant): string {
    this.#occupantsOf(parentOf(occupant.path)).set(this.#fold(occupant.path), occupant);
    return occupant.path;
  }

  #occupantsOf(dir: string): Map<string, Occupant> {
    let occupants = this.#occupants.get(dir);
    if (occupants === undefined) {
      const live = [...this.#tree.children(dir)].filter(isLive);
      occupants = new Map(
        live.map(({ path, kind }) => [this.#fold(path), { path, isDirectory: kind === 'directory' }]),
      );
      this.#occupants.set(dir, occupants);
    }
    return occupants;
  }

  #fold(path: string): string {
    return foldName(nameOf(path), this.#rules);
  }
}
