import type { Problem } from '../../base/errors.ts';
import type { Content, EntryKind } from '../../model/entry.ts';
import type { DiskRules } from '../../model/paths.ts';
import type { FileStat } from './access.ts';
import type { ExpectedMounts } from './belief.ts';

// What a transition is asked to do, and what it answers.

/** From this many on, the system's own calls are worth loading. */
export const BULK_ACTIONS = 32;

/** What the index says is at a path. A deleted entry has a stat when ignored files keep its directory on disk. */
export interface Expected {
  path: string;
  kind: EntryKind;
  stat?: FileStat;
  /** The entry's. A step that leaves it as it is also leaves the mode on this disk, which may be another. */
  mode?: number;
}

export interface DiskStep {
  at: Expected;
  make: Content;
  /** Where a file's content comes from. With neither, only its mode changes. */
  staged?: string;
  moveFrom?: Expected;
  /** For a link: whether it leads to a directory. */
  toDirectory?: boolean;
}

export interface StepResult {
  stat?: FileStat;
  /** Where the old content went, relative to the folder. */
  archived?: string;
}

/** One result for each step that ran, and what stopped the rest. */
export interface ActionResult {
  done: StepResult[];
  problem?: Problem;
}

export interface TransitionOptions extends Partial<DiskRules> {
  keepsModes: boolean;
  keepForever: boolean;
  mounts?: ExpectedMounts;
  /** A directory may move as one. A program that works in it then writes at the new name, where the same rules must hold. */
  movesDirectories?: boolean;
}

/** Whether the index knows of nothing on disk at this path. */
export function isVacant({ kind, stat }: Expected): boolean {
  return kind === 'deleted' && stat === undefined;
}
