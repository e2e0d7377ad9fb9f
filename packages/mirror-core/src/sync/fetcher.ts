import fs from 'node:fs';
import { codeOf, MirrorError, type Problem, problemFrom } from '../base/errors.ts';
import { batches } from '../base/tasks.ts';
import { chunkBitsFor } from '../folder/disk/chunks.ts';
import { hashMismatch } from '../folder/disk/stage.ts';
import type { Folder } from '../folder/folder.ts';
import { PartialFile } from '../folder/partial-file.ts';
import {
  type ContentSource,
  freeSpace,
  type Intake,
  noSpace,
  roomFor,
  type Staging,
  temporaryFile,
} from '../folder/staging.ts';
import type { Entry } from '../model/entry.ts';
import { remove } from '../platform/files.ts';
import { BATCH_BYTES, BATCH_FILES } from '../protocol/wire.ts';
import { Basis } from './basis.ts';
import { assemble, piecesOf } from './delta.ts';
import type { Link } from './link.ts';
import { Meter } from './meter.ts';
import { PartFiles } from './part-files.ts';

const ARCHIVED_REMEMBERED = 30_000;

function goneThere(): MirrorError {
  return new MirrorError(
    'FILE_NOT_FOUND',
    'The other device lists this file but cannot send it. Look for a problem or held deletions there.',
  );
}

/** Gets content into the staging area: from this folder when it is already here, and otherwise from a peer. */
export class Fetcher {
  readonly meter = new Meter();
  readonly #folder: Folder;
  readonly #sources: (entry: Entry) => Link[];
  /** Content that sync has just archived, which a rename seen in two halves will want back. */
  readonly #archived = new Map<string, string>();
  readonly #parts: PartFiles;

  /** Two fetchers of one folder need different tags, or they would write into each other's part files. */
  constructor(folder: Folder, sources: (entry: Entry) => Link[], tag = '') {
    this.#parts = new PartFiles(folder, tag);
    this.#folder = folder;
    this.#sources = sources;
  }

  rememberArchived(places: Map<string, string>): void {
    for (const [hash, path] of places) this.#archived.set(hash, path);
    for (const hash of this.#archived.keys()) {
      if (this.#archived.size <= ARCHIVED_REMEMBERED) break;
      this.#archived.delete(hash);
    }
  }

  async stageSmall(entries: Entry[], staging: Intake): Promise<Problem[]> {
    const problems = await this.#copyLocal(entries, staging);
    const failed = new Set(problems.map(({ path }) => path));
    const remaining = entries.filter(
      (entry) => !failed.has(entry.path) && staging.fileFor(entry.path, entry) === undefined,
    );
    return [...problems, ...(await this.#fetchSmall(remaining, staging, 0))];
  }

  /** A download that is cut short stays in its part file, and carries on from there. */
  async stageLarge(entry: Entry, staging: Staging): Promise<void> {
    const [problem] = await this.#copyLocal([entry], staging);
    if (problem) throw new MirrorError(problem.code, problem.message);
    if (staging.fileFor(entry.path, entry)) return;
    let failure: unknown = goneThere();
    for (const link of this.#sources(entry)) {
      try {
        staging.adopt(entry.path, await this.#download(entry, link), entry.hash);
        return;
      } catch (error) {
        failure = error;
      } finally {
        this.meter.underway.delete(entry.path);
      }
    }
    throw failure;
  }

  keepUnplaced(entry: Entry, staging: Staging): void {
    const staged = staging.fileFor(entry.path, entry);
    if (staged) this.#parts.keepUnplaced(entry, staged);
  }

  /** Call it when nothing is left to fetch. */
  dropParts(): void {
    this.#parts.dropAll();
  }

  /** Only a lack of space is a problem here: content that cannot be copied is fetched. */
  async #copyLocal(entries: Entry[], staging: Intake): Promise<Problem[]> {
    const { index, place } = this.#folder;
    const copies = entries.flatMap((entry): { entry: Entry; from: ContentSource }[] => {
      if (entry.size === 0) return [{ entry, from: 0 }];
      const [row] = index.filesWithHash(entry.hash);
      const path = row?.path ?? this.#archived.get(entry.hash);
      return path === undefined ? [] : [{ entry, from: { root: place.root, path } }];
    });
    return (await staging.add(copies)).filter(({ code }) => code === 'NO_SPACE');
  }

  /** Each file is asked of its first source, then of its second, and so on. */
  async #fetchSmall(entries: Entry[], staging: Intake, attempt: number): Promise<Problem[]> {
    const byLink = new Map<Link | undefined, Entry[]>();
    for (const entry of entries) {
      const link = this.#sources(entry)[attempt];
      byLink.set(link, byLink.get(link) ?? []);
      byLink.get(link)?.push(entry);
    }
    const problems: Problem[] = [];
    for (const [link, wanted] of byLink) {
      for (const batch of batches(wanted, BATCH_FILES, ({ size }) => size, BATCH_BYTES)) {
        const fail = (error: unknown): Problem[] => batch.map(({ path }) => problemFrom(path, error));
        const failed = new Map(
          (link ? await this.#fetchBatch(batch, link, staging).catch(fail) : fail(goneThere())).map((problem) => [
            problem.path,
            problem,
          ]),
        );
        const again = batch.filter((entry) => failed.has(entry.path) && this.#sources(entry).length > attempt + 1);
        for (const { path } of again) failed.delete(path);
        problems.push(
          ...failed.values(),
          ...(again.length > 0 ? await this.#fetchSmall(again, staging, attempt + 1) : []),
        );
      }
    }
    return problems;
  }

  async #fetchBatch(entries: Entry[], link: Link, staging: Intake): Promise<Problem[]> {
    const { bytes, offsets } = await link.client.files([
      ...new Map(entries.map((entry) => [entry.hash, entry])).values(),
    ]);
    this.#count(link, bytes.length);
    const missing = entries.filter(({ hash }) => !offsets.has(hash)).map(({ path }) => problemFrom(path, goneThere()));
    const arrived = entries
      .filter(({ hash }) => offsets.has(hash))
      .map((entry) => ({ entry, from: offsets.get(entry.hash) ?? 0 }));
    return [...missing, ...(await staging.add(arrived, bytes))];
  }

  async #download(entry: Entry, link: Link): Promise<string> {
    const file = this.#parts.begin(entry);
    const partial = await PartialFile.open(file);
    try {
      const needed = entry.size - partial.size;
      if (needed > freeSpace(this.#folder)) this.#parts.dropLeftover(entry.path);
      const free = await roomFor(this.#folder, needed);
      if (needed > free) throw noSpace(needed, free, this.#folder.history.bytes);
      if (needed > 0)
        await partial.append(this.#watched(entry, link, partial, this.#bytesFrom(entry, link, partial.size)));
      if ((await partial.finish()) !== entry.hash) throw hashMismatch();
      // Under the part file's name, a later download of the same content could write to it.
      const finished = temporaryFile(this.#folder);
      fs.renameSync(file, finished);
      this.#parts.dropLeftover(entry.path);
      return finished;
    } catch (error) {
      // On a full disk a part file only keeps it full.
      if (['ENOSPC', 'EDQUOT', 'TOO_LARGE'].includes(codeOf(error)) || partial.size === 0) remove(file);
      // The file changed while it was sent. Most of it will be right, so the next try is short enough to succeed.
      if (codeOf(error) === 'HASH_MISMATCH') {
        this.#parts.retire(entry.path);
        this.#folder.chunkLists.distrust();
      }
      throw codeOf(error) === 'FILE_NOT_FOUND' ? goneThere() : error;
    } finally {
      await partial.close();
    }
  }

  async *#watched(
    entry: Entry,
    link: Link,
    partial: PartialFile,
    source: AsyncIterable<Buffer>,
  ): AsyncGenerator<Buffer> {
    let checkedAt = 0;
    for await (const bytes of source) {
      yield bytes;
      if (performance.now() - checkedAt < 200) continue;
      checkedAt = performance.now();
      if (!link.isOpen) throw new MirrorError('PAUSED', 'Syncing was paused.');
      this.meter.underway.set(entry.path, partial.size);
      this.#folder.emit('change');
    }
  }

  /** With an older version here, or the leftover of a download, only the chunks that those lack are fetched. */
  async *#bytesFrom(entry: Entry, link: Link, offset: number): AsyncGenerator<Buffer> {
    const remote = (ranges: [number, number][]): AsyncGenerator<Buffer> =>
      this.#counted(link, link.client.content(entry.hash, ranges));
    const basis = new Basis(this.#folder, entry.path, this.#parts.leftover(entry.path));
    if (basis.isEmpty) return yield* remote([[offset, entry.size - offset]]);
    try {
      const bits = chunkBitsFor(entry.size);
      const [wanted, held] = await Promise.all([link.client.chunks(entry), basis.chunks(bits)]);
      yield* assemble(piecesOf(wanted, held, entry.size, offset), { remote, local: basis.range.bind(basis) });
      this.#folder.chunkLists.noteHeard(entry.hash, bits, wanted);
    } finally {
      await basis.close();
    }
  }

  async *#counted(link: Link, source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const bytes of source) {
      this.#count(link, bytes.length);
      yield bytes;
    }
  }

  #count(link: Link, bytes: number): void {
    link.tally.bytes_transferred += bytes;
    this.meter.addBytes(bytes);
  }
}
