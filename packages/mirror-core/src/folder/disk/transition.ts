import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, MirrorError, problemFrom } from '../../base/errors.ts';
import type { Content } from '../../model/entry.ts';
import { foldName, META_FOLDER, nameOf, parentOf } from '../../model/paths.ts';
import { remove, renameNoReplace, renameOver } from '../../platform/files.ts';
import { flushDirectories } from '../../platform/flush.ts';
import { makeLink } from '../../platform/links.ts';
import { isUnmade } from '../links.ts';
import { DROPPINGS } from '../litter.ts';
import { changed, lstat, SafeRoot, sameBytes, statOf } from './access.ts';
import { ARCHIVE, type ArchiveReason, shelfPrefix } from './archive.ts';
import { type Belief, Beliefs, believed, checkMounts, isMountPoint } from './belief.ts';
import { Checker, statAfter } from './checker.ts';
import { hasTime, joinGroup, setMode, setTime } from './dress.ts';
import { checkMarker, type Place } from './marker.ts';
import { acrossDisks, moveToFreeName, respell } from './relocate.ts';
import { Shelver } from './shelver.ts';
import {
  type ActionResult,
  BULK_ACTIONS,
  type DiskStep,
  type Expected,
  isVacant,
  type StepResult,
  type TransitionOptions,
} from './steps.ts';
import { findLoads, inheritsAlike, type Load, readyBay } from './wholesale.ts';

// The only code that changes a person's files.

/** A directory in which this batch changes something. */
interface Opened {
  stats: fs.Stats;
  belief: Belief;
}

function notEmpty(): MirrorError {
  return new MirrorError(
    'NOT_EMPTY',
    'A file is to replace this folder, which holds files that are not synced. Move them out.',
  );
}

function wantedMode(make: Content, from: Expected, stats: fs.Stats | undefined): number {
  return stats && from.kind === make.kind && from.mode === make.mode ? stats.mode & 0o777 : make.mode;
}

class Transition {
  readonly #root: string;
  readonly #options: TransitionOptions;
  readonly #safe: SafeRoot;
  readonly #beliefs: Beliefs;
  readonly #inBulk: boolean;
  readonly #loads: Map<DiskStep, Load>;
  /** Steps that the rename of a directory has done ahead of their turn. */
  readonly #carried = new Map<DiskStep, StepResult>();
  readonly #shelver = new Shelver();
  readonly #opened = new Map<string, Opened>();
  readonly #checker: Checker;
  readonly #shelfPrefix = shelfPrefix();
  readonly #touched = new Set<string>();
  /** Read-only directories that were opened for this batch, with the modes to give back. */
  readonly #unlocked = new Map<string, number>();
  /** Directories in which a step of this batch failed, so that what is left in them may be synced after all. */
  readonly unsettled = new Set<string>();

  constructor(root: string, options: TransitionOptions, actions: DiskStep[][]) {
    this.#beliefs = new Beliefs(root, options);
    this.#inBulk = actions.length >= BULK_ACTIONS;
    this.#loads = this.#inBulk ? findLoads(actions, `${root}/${META_FOLDER}/tmp`) : new Map();
    this.#root = root;
    this.#options = options;
    this.#safe = new SafeRoot(root);
    this.#checker = new Checker(this.#safe);
  }

  run(step: DiskStep): StepResult {
    const carried = this.#carried.get(step);
    if (carried) return carried;
    const { at, make, moveFrom } = step;
    for (const { path } of [at, moveFrom ?? at]) checkMounts(this.#root, path, this.#options.mounts ?? []);
    const isNew = isVacant(at);
    if (isNew && make.kind === 'directory' && (this.#takeOverSpelling(at.path) || this.#carry(step)))
      return this.#makeDirectory(step, lstat(this.#safe.resolve(at.path)));
    // A new file needs no check: it is put in place by a call that refuses to overwrite.
    const present = isNew && make.kind === 'file' ? undefined : this.#checker.recheck(at);
    if (make.kind === 'deleted') return present ? this.#remove(at.path, present) : {};
    if (make.kind === 'directory') return this.#makeDirectory(step, present);
    if (make.kind === 'symlink' && moveFrom === undefined) return this.#makeLink(step, present);
    if (moveFrom && isUnmade(moveFrom)) return {};
    return this.#makeFile(step, present);
  }

  async finish(): Promise<void> {
    for (const [dir, mode] of this.#unlocked) {
      if (lstat(dir)?.isDirectory()) fs.chmodSync(dir, mode);
    }
    await flushDirectories(this.#touched);
  }

  /** Resolves a path that is about to change, and makes its directory writable. */
  #prepare(path: string): Opened & { file: string } {
    const file = this.#safe.resolve(path);
    const dir = file.slice(0, file.lastIndexOf('/'));
    let opened = this.#opened.get(dir);
    if (opened === undefined) {
      const stats = fs.statSync(dir);
      opened = { stats, belief: this.#beliefs.in(dir, stats) };
      if ((stats.mode & 0o200) === 0 && opened.belief.keepsModes) {
        fs.chmodSync(dir, stats.mode | 0o200);
        this.#unlocked.set(dir, stats.mode);
      }
      this.#touched.add(dir);
      this.#opened.set(dir, opened);
    }
    return { stats: opened.stats, belief: opened.belief, file };
  }

  /** After `proj` was renamed `Proj` elsewhere, ignored files keep it here, where both names mean one directory. */
  #takeOverSpelling(path: string): boolean {
    const { caseBlind = false, accentBlind = false } = this.#options;
    const fold = (name: string): string => foldName(name, { caseBlind, accentBlind });
    return (caseBlind || accentBlind) && respell(this.#prepare(path).file, fold);
  }

  /** Makes a new directory by renaming one that holds its files and nothing else. False leaves each step to its turn. */
  #carry(step: DiskStep): boolean {
    const { files, from } = this.#loads.get(step) ?? {};
    if (files === undefined || from === undefined) return false;
    try {
      const into = this.#prepare(step.at.path);
      const source = typeof from === 'string' ? readyBay(from, step, into) : this.#leaving(from, step, into);
      if (source === undefined || fs.readdirSync(source).length !== files.length) return false;
      // Taken beforehand: renaming a directory leaves its files' stats as they are.
      const results = files.map((file): [DiskStep, StepResult] => {
        if (file.moveFrom) return [file, { stat: believed(this.#readyToMove(file, file.moveFrom, into), into.belief) }];
        const near = `${source}/${nameOf(file.at.path)}`;
        const stats = this.#dress(file, near, into, undefined);
        const isAsSeen = (stats.mode & 0o777) === file.make.mode;
        return [file, { stat: isAsSeen ? believed(stats, into.belief) : statAfter(near, stats, into.belief) }];
      });
      if (!renameNoReplace(source, into.file)) return false;
      for (const [file, result] of results) this.#carried.set(file, result);
      this.#touched.add(into.file);
      this.#opened.delete(source);
      if (typeof from === 'string') return true;
      this.#safe.forget(from.at.path);
      this.#carried.set(from, {});
      return true;
    } catch {
      return false;
    }
  }

  /** Where the directory is that one step removes, if it is just what the other would make. */
  #leaving({ at }: DiskStep, { make }: DiskStep, into: Opened & { file: string }): string | undefined {
    if (!this.#options.movesDirectories) return undefined;
    checkMounts(this.#root, at.path, this.#options.mounts ?? []);
    const [stats, { file, belief }] = [this.#checker.recheck(at), this.#prepare(at.path)];
    if (stats === undefined || (belief.keepsModes && (stats.mode & 0o777) !== make.mode)) return undefined;
    return parentOf(file) === parentOf(into.file) || inheritsAlike(file, stats, into) ? file : undefined;
  }

  /** Throws unless the file can move as it is. A change to it now would fail its check when it is moved by itself. */
  #readyToMove({ make }: DiskStep, from: Expected, { belief }: Opened): fs.Stats {
    const stats = this.#checker.recheck(from);
    if (!stats?.isFile() || stats.size !== make.size || !hasTime(stats, make.mtime)) throw changed();
    if (belief.keepsModes && (stats.mode & 0o777) !== wantedMode(make, from, stats)) throw changed();
    return stats;
  }

  /** Puts staged or moved content at a path, or only changes the mode of what is there. */
  #makeFile(step: DiskStep, present: fs.Stats | undefined): StepResult {
    const { at, staged, moveFrom } = step;
    const target = this.#prepare(at.path);
    const source = moveFrom ? this.#prepare(moveFrom.path).file : (staged ?? target.file);
    const stats = this.#dress(step, source, target, present);
    const archived = source === target.file ? undefined : this.#put(source, at.path, present, stats.isFile());
    return { stat: statAfter(target.file, stats, target.belief), archived };
  }

  /** Checks the file that is to be put at a path, and gives it its mode and time. */
  #dress(
    { at, make, staged, moveFrom }: DiskStep,
    source: string,
    into: Opened,
    present: fs.Stats | undefined,
  ): fs.Stats {
    const stats = moveFrom ? this.#checker.recheck(moveFrom) : staged ? fs.lstatSync(staged) : present;
    if (stats === undefined || (stats.isFile() && stats.size !== make.size)) throw changed();
    // A link gets no time: sshfs would set it on the link's target, wherever that is.
    if (!stats.isFile()) return stats;
    const mode = moveFrom ? wantedMode(make, moveFrom, stats) : wantedMode(make, at, present);
    if (staged) joinGroup(source, stats, into.stats);
    if (into.belief.keepsModes) setMode(source, stats, mode);
    const isRetimed = (staged ?? moveFrom) && setTime(source, stats, make.mtime, this.#options.timePrecisionMs);
    return isRetimed ? fs.lstatSync(source) : stats;
  }

  /** Where no link can be made, the name is left free, and the result has no stat. */
  #makeLink({ at, make, toDirectory = false }: DiskStep, present: fs.Stats | undefined): StepResult {
    const { file, belief } = this.#prepare(at.path);
    if (make.target === undefined) return present ? { stat: believed(present, belief) } : {};
    const staged = `${this.#root}/${META_FOLDER}/tmp/${randomBytes(8).toString('hex')}`;
    const isForeign = !belief.keepsModes && belief !== this.#options;
    if (this.#options.noLinks || isForeign || !makeLink(make.target, staged, toDirectory)) {
      const removed = present ? this.#remove(at.path, present) : {};
      if (removed.stat) throw notEmpty();
      return removed;
    }
    try {
      const stats = fs.lstatSync(staged);
      const archived = this.#put(staged, at.path, present, false);
      return { stat: statAfter(file, stats, belief), archived };
    } finally {
      remove(staged);
    }
  }

  #put(source: string, path: string, present: fs.Stats | undefined, isFile: boolean): string | undefined {
    const { file, belief } = this.#prepare(path);
    if (present?.isDirectory() && !this.#removeDirectory(path)) throw notEmpty();
    if (present === undefined || present.isDirectory()) {
      moveToFreeName(source, file, isFile, this.#inBulk);
      return undefined;
    }
    const archived = this.#shelve(path, 'replaced');
    const shelved = `${this.#root}/${archived}`;
    // With the archive served first, the name never goes missing. But a network disk answers from a cache, and only
    // moving the file shows what it really is.
    if (belief.remote || !this.#shelver.keep(file, shelved, present)) {
      this.#shelver.move(file, shelved, present);
      moveToFreeName(source, file, isFile, this.#inBulk);
      return archived;
    }
    try {
      acrossDisks(source, file, (near) => {
        if (!sameBytes(statOf(present), statOf(fs.lstatSync(file)))) throw changed();
        renameOver(near, file);
      });
    } catch (error) {
      if (lstat(file)?.ino === present.ino) remove(shelved);
      throw error;
    }
    return archived;
  }

  #makeDirectory({ at, make }: DiskStep, present: fs.Stats | undefined): StepResult {
    const { file: dir } = this.#prepare(at.path);
    const archived = present && !present.isDirectory() ? this.#remove(at.path, present).archived : undefined;
    if (!present?.isDirectory()) fs.mkdirSync(dir, { mode: make.mode });
    const stats = fs.lstatSync(dir);
    const belief = this.#beliefs.in(dir, stats);
    if (belief.keepsModes) setMode(dir, stats, make.mode);
    this.#unlocked.delete(dir);
    this.#opened.delete(dir);
    return { stat: believed(fs.lstatSync(dir), belief), archived };
  }

  #remove(path: string, present: fs.Stats): StepResult {
    const { file, belief } = this.#prepare(path);
    if (present.isDirectory()) return this.#removeDirectory(path) ? {} : { stat: believed(present, belief) };
    const archived = this.#shelve(path, 'deleted');
    this.#shelver.move(file, `${this.#root}/${archived}`, present);
    return { archived };
  }

  /** False when it holds files that sync does not know, which stay. */
  #removeDirectory(path: string): boolean {
    if (this.unsettled.has(path)) throw changed();
    const dir = this.#safe.resolve(path);
    for (const name of fs.readdirSync(dir)) {
      const dropping = DROPPINGS.test(name) ? lstat(`${dir}/${name}`) : undefined;
      if (dropping?.isFile()) this.#remove(`${path}/${name}`, dropping);
    }
    try {
      fs.rmdirSync(dir);
    } catch (error) {
      if (['ENOTEMPTY', 'EEXIST'].includes(codeOf(error)) || (codeOf(error) === 'EBUSY' && isMountPoint(dir)))
        return false;
      throw error;
    }
    this.#safe.forget(path);
    this.#opened.delete(dir);
    return true;
  }

  #shelve(path: string, reason: ArchiveReason): string {
    const archived = `${ARCHIVE}/${this.#shelfPrefix}-${this.#options.keepForever ? 'kept' : reason}/${path}`;
    const dir = dirname(`${this.#root}/${archived}`);
    if (!this.#touched.has(dir)) fs.mkdirSync(dir, { recursive: true, mode: 0o700 });
    for (let above = parentOf(archived); above !== ''; above = parentOf(above))
      this.#touched.add(`${this.#root}/${above}`);
    return archived;
  }
}

/** Runs each action's steps, and returns once all that was done is on disk. */
export async function transition(
  place: Place,
  actions: DiskStep[][],
  options: TransitionOptions,
): Promise<ActionResult[]> {
  checkMarker(place);
  const batch = new Transition(place.root, options, actions);
  const results = actions.map((steps): ActionResult => {
    const done: StepResult[] = [];
    for (const step of steps) {
      try {
        done.push(batch.run(step));
      } catch (error) {
        for (const { at, moveFrom } of steps)
          batch.unsettled.add(parentOf(at.path)).add(parentOf((moveFrom ?? at).path));
        const raced = ['EEXIST', 'ENOENT', 'ENOTDIR'].includes(codeOf(error));
        return { done, problem: problemFrom(step.at.path, raced ? changed() : error) };
      }
    }
    return { done };
  });
  await batch.finish();
  return results;
}
