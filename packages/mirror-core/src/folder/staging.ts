import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { MirrorError, type Problem, problemFrom } from '../base/errors.ts';
import { formatBytes } from '../base/text.ts';
import type { Content } from '../model/entry.ts';
import { nameOf, parentOf } from '../model/paths.ts';
import { remove } from '../platform/files.ts';
import { TELLS_WHAT_IS_INHERITED } from '../platform/inheritance.ts';
import type { StageJob } from './disk/stage.ts';
import { BULK_ACTIONS } from './disk/steps.ts';
import type { Folder } from './folder.ts';

/** Left free for the index and for other programs. */
const SPARE_BYTES = 1 << 20;
const run = randomBytes(4).toString('hex');
let nextName = 0;

export type ContentSource = StageJob['from'];
type Wanted = { entry: Pick<StageJob, 'path' | 'hash' | 'size' | 'mode' | 'mtime'>; from: ContentSource }[];
export type Intake = Pick<Staging, 'fileFor' | 'add'>;

/** A name in the folder's staging area. Files from earlier runs are told apart by its start. */
export function temporaryFile(folder: Folder): string {
  return `${folder.tmp}/${run}-${nextName++}`;
}

export function isFromThisRun(name: string): boolean {
  return name.startsWith(run);
}

export function freeSpace(folder: Folder): number {
  const { bavail, bsize } = fs.statfsSync(folder.place.root);
  return Math.max(0, bavail * bsize - SPARE_BYTES);
}

/** The free space, once the history has given way to a file of this size. */
export async function roomFor(folder: Folder, bytes: number): Promise<number> {
  const free = freeSpace(folder);
  if (bytes <= free) return free;
  await folder.history.makeRoom(bytes);
  return freeSpace(folder);
}

export function noSpace(needed: number, free: number, historyBytes = 0): MirrorError {
  const amounts = `it needs ${formatBytes(needed)}, and ${formatBytes(free)} are free`;
  const remedy =
    historyBytes > 0
      ? `The history holds ${formatBytes(historyBytes)}. Free some space or empty the history`
      : 'Free some space';
  return new MirrorError('NO_SPACE', `The disk is too full for this file: ${amounts}. ${remedy}, and it will arrive.`);
}

/** Verified, flushed content under `.mirror/tmp`, waiting to be put at its paths. */
export class Staging {
  readonly #folder: Folder;
  readonly #files = new Map<string, { file: string; hash: string }>();
  readonly #bays = new Set<string>();

  constructor(folder: Folder) {
    this.#folder = folder;
  }

  fileFor(path: string, { hash }: Content): string | undefined {
    const staged = this.#files.get(path);
    return staged?.hash === hash ? staged.file : undefined;
  }

  fileAt(path: string): string | undefined {
    return this.#files.get(path)?.file;
  }

  /** Takes over a file that is already verified and flushed. */
  adopt(path: string, file: string, hash: string): void {
    const old = this.#files.get(path);
    // A bay may be about to be renamed, with this file counted as in it.
    if (old && !this.#bays.has(parentOf(old.file))) remove(old.file);
    this.#files.set(path, { file, hash });
  }

  /** Gives up a path's file without removing it, as when the apply step has moved it into place. */
  used(path: string): void {
    this.#files.delete(path);
  }

  /** Stages each entry from `bytes` or from another file, and returns what went wrong. */
  add(wanted: Wanted, bytes?: Uint8Array): Promise<Problem[]> {
    return this.#add(wanted, bytes, new Map());
  }

  /**
   * For one batch. The files of each new directory are staged under their own names in a bay, which the apply step can
   * rename into place. Nothing may be added through it once that step has begun.
   */
  withBays(newDirectories: string[], files: number): Intake {
    const { caseBlind, accentBlind, windowsNames, keepsModes, remote } = this.#folder.rules;
    const isPlain = keepsModes && !(caseBlind || accentBlind || windowsNames || remote);
    if (files < BULK_ACTIONS || !isPlain || !TELLS_WHAT_IS_INHERITED) return this;
    const bays = new Map(newDirectories.map((dir) => [dir, temporaryFile(this.#folder)]));
    for (const bay of bays.values()) this.#bays.add(bay);
    return {
      fileFor: (path, content) => this.fileFor(path, content),
      add: (wanted, bytes) => this.#add(wanted, bytes, bays),
    };
  }

  async #add(wanted: Wanted, bytes: Uint8Array | undefined, bays: Map<string, string>): Promise<Problem[]> {
    if (wanted.length === 0) return [];
    const problems: Problem[] = [];
    const jobs: StageJob[] = [];
    let free = await roomFor(
      this.#folder,
      wanted.reduce((sum, { entry }) => sum + entry.size, 0),
    );
    for (const {
      entry: { path, hash, size, mode, mtime },
      from,
    } of wanted) {
      if (size > free) problems.push(problemFrom(path, noSpace(size, free, this.#folder.history.bytes)));
      else {
        const bay = bays.get(parentOf(path));
        jobs.push({
          path,
          hash,
          size,
          mode: this.#folder.rules.keepsModes ? mode : undefined,
          mtime,
          from,
          file: bay ? `${bay}/${nameOf(path)}` : temporaryFile(this.#folder),
          bay,
        });
        free -= size;
      }
    }
    const failures = await this.#folder.disk.run('stageFiles', jobs, bytes ?? new Uint8Array());
    const failed = new Set(failures.map(({ path }) => path));
    for (const { path, file, hash } of jobs) {
      if (!failed.has(path)) this.adopt(path, file, hash);
    }
    return [...problems, ...failures];
  }

  async discard(): Promise<void> {
    const files = [...this.#files.values()].map(({ file }) => file);
    const bays = [...this.#bays].filter((bay) => fs.existsSync(bay));
    this.#files.clear();
    this.#bays.clear();
    // What cannot be removed now is swept up after the next start.
    await Promise.allSettled(files.map((file) => fs.promises.rm(file, { force: true })));
    await Promise.allSettled(bays.map((bay) => fs.promises.rm(bay, { force: true, recursive: true })));
  }
}
