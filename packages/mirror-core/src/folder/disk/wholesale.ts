import fs from 'node:fs';
import { nameOf, parentOf } from '../../model/paths.ts';
import { handsNothingDown } from '../../platform/inheritance.ts';
import { setMode } from './dress.ts';
import { type DiskStep, isVacant } from './steps.ts';

// Finds the steps that one rename of a directory can stand for.

const OWNER = 0o700;

/** The files of a new directory, which all lie under the same names in one other. */
export interface Load {
  files: DiskStep[];
  /** A bay in the staging area, or the step that removes the directory which the files leave. */
  from: string | DiskStep;
}

interface Candidate {
  makes: DiskStep;
  files: DiskStep[];
  source?: string;
}

/** By the step that makes the directory. Only actions of a single step count, since nothing else hangs on those. */
export function findLoads(actions: DiskStep[][], tmp: string): Map<DiskStep, Load> {
  const candidates = new Map<string, Candidate>();
  const removals = new Map<string, DiskStep>();
  for (const [step, next] of actions) {
    if (step === undefined || next !== undefined) continue;
    const { at, make, staged, moveFrom } = step;
    if (make.kind === 'deleted' && at.kind === 'directory') removals.set(at.path, step);
    if (!isVacant(at)) continue;
    if (make.kind === 'directory') candidates.set(at.path, { makes: step, files: [] });
    const [candidate, file] = [candidates.get(parentOf(at.path)), moveFrom?.path ?? staged];
    if (make.kind !== 'file' || candidate === undefined || file === undefined) continue;
    if (nameOf(file) !== nameOf(at.path)) continue;
    candidate.source ??= parentOf(file);
    if (candidate.source === parentOf(file)) candidate.files.push(step);
  }
  const loads = new Map<DiskStep, Load>();
  for (const { makes, files, source = '' } of candidates.values()) {
    const from = files[0]?.moveFrom ? removals.get(source) : parentOf(source) === tmp && source;
    if (from) loads.set(makes, { files, from });
  }
  return loads;
}

/** Where a directory is to be, and the stats of the one above it. */
interface Target {
  file: string;
  stats: fs.Stats;
}

/** Whether a directory that is moved to the target has the group and ACL of one that is made there. */
export function inheritsAlike(dir: string, stats: fs.Stats, target: Target): boolean {
  return handsNothingDown(parentOf(target.file), target.stats) && handsNothingDown(dir, stats);
}

/** Makes a bay just what `mkdir` would make at the target. Undefined where that cannot be done. */
export function readyBay(bay: string, { make }: DiskStep, target: Target): string | undefined {
  const stats = fs.lstatSync(bay);
  if (!inheritsAlike(bay, stats, target) || (make.mode & OWNER) !== OWNER) return undefined;
  // Before the rename, or a crash could leave a mode that would pass for a person's choice.
  setMode(bay, stats, make.mode);
  return bay;
}
