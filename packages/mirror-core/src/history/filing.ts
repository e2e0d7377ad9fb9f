import fs from 'node:fs';
import { dirname } from 'node:path';
import { lstat, sameBytes, statOf } from '../folder/disk/access.ts';
import { archivedPath, removeEmptyAbove, shelfPrefix } from '../folder/disk/archive.ts';
import type { Folder } from '../folder/folder.ts';
import type { Change } from '../folder/index/index.ts';
import { isConflictCopy, unmarked } from '../model/conflict-name.ts';
import { nameOf, parentOf } from '../model/paths.ts';
import { makeDirectories, remove } from '../platform/files.ts';
import type { NewChange } from './changes.ts';

/** The names that programs give a document, or its old version, while they save it. */
const WORKING_NAME = /^~|^\.goutputstream-|(\.te?mp|~|\.sb-[\w-]+|___jb_(old|tmp)___)$/i;
const SAVE_MS = 600_000;
const DEPARTURES_REMEMBERED = 500;

/** Files archived content under the name by which a person would look for it. */
export class Filing {
  readonly #folder: Folder;
  /** Content that lately left a real name, by its hash. */
  readonly #departures = new Map<string, { path: string; at: number; archived: boolean }>();

  constructor(folder: Folder) {
    this.#folder = folder;
  }

  /** Moves or drops what a commit has archived, and returns the changes as they then stand. */
  correct(described: NewChange[], changes: Change[]): NewChange[] {
    const passing: NewChange[] = [];
    for (const change of described) {
      const { path, before, after, shelf } = change;
      if (before?.kind !== 'file' || (after !== '' && before.hash.startsWith(after))) continue;
      if (!WORKING_NAME.test(nameOf(path)) && !isConflictCopy(path)) this.#noteDeparture(before.hash, change);
      else if (shelf?.endsWith('-deleted')) passing.push(change);
    }
    for (const change of passing) {
      try {
        this.#refile(change, changes);
      } catch {
        // It stays under the name that it had.
      }
    }
    return described;
  }

  #noteDeparture(hash: string, { path, shelf }: NewChange): void {
    if (this.#departures.size === DEPARTURES_REMEMBERED) this.#departures.clear();
    this.#departures.set(hash, { path, at: Date.now(), archived: shelf !== undefined });
  }

  #refile(change: NewChange, changes: Change[]): void {
    const { root } = this.#folder.place;
    const { path, how, before, shelf = '' } = change;
    const left = this.#departures.get(before?.hash ?? '');
    const origin = left && Date.now() - left.at < SAVE_MS && parentOf(left.path) === parentOf(path) ? left : undefined;
    const archived = archivedPath({ id: shelf, path });
    const name = how === 'merge' ? unmarked(path) : origin && !origin.archived ? origin.path : undefined;
    if (name !== undefined) {
      const id = `${shelfPrefix()}-replaced`;
      const target = `${root}/${archivedPath({ id, path: name })}`;
      makeDirectories(dirname(target), 0o700);
      fs.renameSync(`${root}/${archived}`, target);
      change.shelf = `${id}/${name}`;
    } else if (origin || (how !== 'rewind' && this.#livesOn(change, changes))) {
      remove(`${root}/${archived}`);
      change.shelf = undefined;
    }
    removeEmptyAbove(root, archived);
  }

  /** Whether the content has only gone on to its real name, beside this one. */
  #livesOn({ path, before }: NewChange, changes: Change[]): boolean {
    const { index, place } = this.#folder;
    const hash = before?.hash ?? '';
    const arriving = changes.filter(({ entry }) => entry.hash === hash).map(({ entry, stat }) => ({ ...entry, stat }));
    return [...arriving, ...index.filesWithHash(hash)].some(({ path: other, stat }) => {
      const onDisk = parentOf(other) === parentOf(path) ? lstat(`${place.root}/${other}`) : undefined;
      return stat !== undefined && onDisk !== undefined && sameBytes(stat, statOf(onDisk));
    });
  }
}

/** Where a change's old content lies in the archive, as one string. A refiled shelf names its path itself. */
export function placeOf({ shelf, path }: Pick<NewChange, 'shelf' | 'path'>): string | undefined {
  const place = shelf && (shelf.includes('/') ? shelf : `${shelf}/${path}`);
  // Some disks list the letters of a shelf's time in lower case.
  return place?.[8] === 't' ? place.replace(/^[^-]+/, (time) => time.toUpperCase()) : place;
}
