import fs from 'node:fs';
import { codeOf, MirrorError, type Problem } from '../base/errors.ts';
import { batches } from '../base/tasks.ts';
import { lstat, SafeRoot } from '../folder/disk/access.ts';
import { ANCESTORS } from '../folder/disk/ancestors.ts';
import { type ArchivedVersion, archivedPath, type VersionRef } from '../folder/disk/archive.ts';
import type { Folder } from '../folder/folder.ts';
import type { Staging } from '../folder/staging.ts';
import type { Content } from '../model/entry.ts';
import { isText } from '../model/text-kinds.ts';
import type { Recorded } from './changes.ts';
import { placeOf } from './filing.ts';
import type { ChangeRecord } from './record.ts';

const STAGED_AT_ONCE = 500;

/** The hash is there when the record knows it. */
export type HeldVersion = ArchivedVersion & { hash?: string };

/** Where a device has some content: in its archive, or with no id, in the folder itself. */
export type Whereabouts = Partial<VersionRef> & { path: string };

export interface Fetch {
  /** Where it is wanted. */
  path: string;
  content: Content;
  from: Whereabouts;
}

/** The paths that a device saw being created after some moment, and those that it knows were there then. */
export interface Testimony {
  created: string[];
  existed: string[];
}

/** One device's part of a folder's history. */
export interface HistorySource {
  readonly id: string;
  readonly device: string;
  /** Newest first. Given `only` some hashes, it may leave out versions that are known to have others. */
  versions(path: string, search: string, withHashes: boolean, only?: string[]): Promise<HeldVersion[]>;
  describe(versions: VersionRef[]): Promise<(Content | null)[]>;
  /** Where it has this content outside its archive. `paths` are the names that the content has had. */
  liveCopy(content: Content, paths: string[]): Whereabouts | undefined;
  bytes(content: Content, from: Whereabouts): AsyncIterable<Buffer>;
  stage(fetches: Fetch[], staging: Staging): Promise<Problem[]>;
}

export interface PeerSource extends HistorySource {
  /** Brings `liveCopy` up to date. */
  refresh(): Promise<void>;
  testify(since: number, path: string): Promise<Testimony>;
  /** Which of these texts it made by merging. */
  merged(texts: { path: string; hash: string }[]): Promise<string[]>;
  /** The version that two conflicting texts both came from. */
  ancestor(path: string, hashes: string[]): Promise<Content | null>;
}

/** A device whose history could not be read. */
export interface Absence {
  device: string;
  reason: string;
}

/** The devices that one request can ask. A peer that fails is noted, and the others carry on. */
export class Reach {
  readonly own: HistorySource;
  readonly peers: PeerSource[];
  readonly #absences: Map<string, Absence>;

  constructor(own: HistorySource, peers: PeerSource[], offline: { id: string; device: string }[]) {
    this.own = own;
    this.peers = peers;
    this.#absences = new Map(offline.map(({ id, device }) => [id, { device, reason: 'is offline' }]));
  }

  get all(): HistorySource[] {
    return [this.own, ...this.peers];
  }

  get absences(): Absence[] {
    return [...this.#absences.values()];
  }

  /** To follow a sentence that says what was not found. */
  get excuse(): string {
    return this.absences.map(({ device, reason }) => ` ${device} ${reason}.`).join('');
  }

  async ask<Source extends HistorySource, T>(
    source: Source,
    question: (source: Source) => Promise<T>,
    otherwise: T,
  ): Promise<T> {
    try {
      return await question(source);
    } catch (error) {
      if (source === this.own) throw error;
      const reason =
        codeOf(error) === 'NOT_FOUND'
          ? 'needs a newer Mirror to share its history'
          : `did not answer${error instanceof MirrorError ? ` (${error.message})` : ''}`;
      this.#absences.set(source.id, { device: source.device, reason });
      return otherwise;
    }
  }

  source(id: string | undefined): HistorySource {
    const source = id === undefined ? this.own : this.all.find((each) => each.id === id);
    if (source) return source;
    throw new MirrorError('VERSION_NOT_FOUND', `The device that has this version cannot be reached.${this.excuse}`);
  }
}

export class OwnSource implements HistorySource {
  readonly id: string;
  readonly device: string;
  readonly #folder: Folder;
  readonly #record: ChangeRecord;

  constructor(folder: Folder, record: ChangeRecord, self: { id: string; device: string }) {
    this.#folder = folder;
    this.#record = record;
    this.id = self.id;
    this.device = self.device;
  }

  async versions(path: string, search: string, withHashes: boolean): Promise<HeldVersion[]> {
    const { disk, place } = this.#folder;
    const [versions, recorded]: [HeldVersion[], Recorded | undefined] = await Promise.all([
      disk.run('listArchive', place.root, path, search),
      withHashes ? this.#record.read() : undefined,
    ]);
    if (recorded === undefined) return versions;
    const pasts = new Map(recorded.changes.map((change) => [placeOf(change), change.before]));
    for (const version of versions) {
      const past = pasts.get(placeOf({ shelf: version.id, path: version.path }));
      if (past?.size === version.size) version.hash = past.hash;
    }
    return versions;
  }

  describe(versions: VersionRef[]): Promise<(Content | null)[]> {
    return this.#folder.disk.run('describeVersions', this.#folder.place.root, versions);
  }

  liveCopy(content: Content, paths: string[]): Whereabouts | undefined {
    const { index, place } = this.#folder;
    const safe = new SafeRoot(place.root);
    // The index still lists a file whose deletion is held.
    const isThere = (path: string): boolean => {
      try {
        return lstat(safe.resolve(path))?.size === content.size;
      } catch {
        return false;
      }
    };
    for (const { path } of index.filesWithHash(content.hash)) if (isThere(path)) return { path };
    const ancestor = `${ANCESTORS}/${content.hash}`;
    return paths.some((path) => isText(path, content)) && isThere(ancestor) ? { path: ancestor } : undefined;
  }

  bytes(_content: Content, from: Whereabouts): AsyncIterable<Buffer> {
    return this.read(from);
  }

  async *read(from: Whereabouts): AsyncGenerator<Buffer> {
    const { fd } = new SafeRoot(this.#folder.place.root).open(pathOf(from));
    yield* fs.createReadStream('', { fd, highWaterMark: 1 << 20 });
  }

  async stage(fetches: Fetch[], staging: Staging): Promise<Problem[]> {
    const { root } = this.#folder.place;
    const problems: Problem[] = [];
    for (const batch of batches(fetches, STAGED_AT_ONCE)) {
      const copies = batch.map(({ path, content, from }) => ({
        entry: { ...content, path },
        from: { root, path: pathOf(from) },
      }));
      problems.push(...(await staging.add(copies)));
    }
    return problems;
  }
}

function pathOf({ id, path }: Whereabouts): string {
  return id === undefined ? path : archivedPath({ id, path });
}
