import type { Problem } from '../base/errors.ts';
import { type Entry, isLive, sameContent } from '../model/entry.ts';
import { isChmod } from '../model/modes.ts';
import { type Action, needsContent, type Plan, type PlanInput, plan, type Step } from '../model/planner.ts';
import { CHANGED } from './disk/access.ts';
import type { ActionResult, DiskStep, Expected } from './disk/steps.ts';
import { type Folder, type Happening, happening } from './folder.ts';
import type { Change } from './index/index.ts';
import { leadsToDirectory } from './links.ts';
import { isRuleFile } from './rule-keeper.ts';
import type { Staging } from './staging.ts';

/** Entries from elsewhere, and how to weigh them. `offers` is called under the folder's lock. */
export interface Offering
  extends Pick<PlanInput, 'offers' | 'postpone' | 'isOneWay' | 'follower' | 'relays' | 'isHeld'> {
  paths: string[];
  staging: Staging;
  /** What is replaced never expires from the archive. */
  keepForever?: boolean;
  /** The offers are this device's person's own doing. */
  own?: boolean;
}

export interface Outcome extends Omit<Plan, 'actions'> {
  /** The offered paths that are now settled. */
  done: string[];
  conflicts: string[];
  arrived: { files: number; bytes: number };
  happenings: Happening[];
  /** Where replaced and deleted content went, by its hash. */
  archived: Map<string, string>;
}

export function planOffers(
  folder: Folder,
  offering: Omit<Offering, 'staging'>,
  isStaged: (offer: Entry) => boolean,
): Plan {
  return plan(offering.paths, {
    ...offering,
    isStaged,
    isHeld: (step) =>
      folder.databases.incoming.holds(step) ||
      (touchesDisk(step) && folder.git.holds(step)) ||
      (offering.isHeld?.(step) ?? false),
    tree: folder.index,
    rules: folder.rules,
    stamp: folder.stamp(),
  });
}

function touchesDisk({ entry, before, move }: Step): boolean {
  return move !== undefined || !sameContent(before, entry) || (isLive(before) && isChmod(before, entry));
}

/** What an action does, as a person would say it. */
export function happeningsOf({ path, steps, conflict }: Action): Happening[] {
  return steps.filter(touchesDisk).map(({ entry, before, move }) => {
    const plain = happening(move === undefined && conflict && entry.path === path ? entry : before, entry);
    if (conflict && entry.path !== path && entry.kind !== 'directory') return { ...plain, action: 'conflict' };
    if (move) plain.action = 'moved';
    return plain;
  });
}

function diskSteps(folder: Folder, action: Action, staging: Staging): DiskStep[] {
  const expected = (path: string, entry: Entry | undefined): Expected => ({
    path,
    kind: entry?.kind ?? 'deleted',
    stat: folder.index.get(path)?.stat,
    mode: entry?.mode,
  });
  return action.steps.filter(touchesDisk).map((step) => {
    const { kind, size, mtime, mode, hash, target, path } = step.entry;
    return {
      at: expected(path, step.before),
      make: { kind, size, mtime, mode, hash, target: sameContent(step.before, step.entry) ? undefined : target },
      staged: needsContent(step) ? staging.fileFor(action.path, step.entry) : undefined,
      moveFrom: step.move && expected(step.move.from.path, step.move.from),
      toDirectory: leadsToDirectory(folder.index, step.entry),
    };
  });
}

function keptForIgnoredFiles(path: string): Problem {
  const message =
    'This folder was deleted on another device. It stays here because it holds files that are not synced.';
  return { path, code: 'FOLDER_KEPT', message };
}

/** The index changes for the steps that ran, and for those that needed nothing from the disk. */
function record(folder: Folder, action: Action, result: ActionResult, staging: Staging, outcome: Outcome): Change[] {
  const changes: Change[] = [];
  const results = result.done.values();
  for (const step of action.steps) {
    const { entry, before, move } = step;
    if (!touchesDisk(step)) {
      changes.push({ entry, stat: folder.index.get(entry.path)?.stat });
      continue;
    }
    const done = results.next().value;
    if (done === undefined) break;
    if (move) changes.push({ entry: move.leaves, applied: {} });
    changes.push({ entry, stat: done.stat, applied: done });
    if (needsContent(step)) staging.used(action.path);
    if (entry.kind === 'file') {
      outcome.arrived.files += 1;
      outcome.arrived.bytes += entry.size;
    }
    if (done.archived && before?.kind === 'file') outcome.archived.set(before.hash, done.archived);
    if (!isLive(entry) && done.stat) folder.notices.set(entry.path, keptForIgnoredFiles(entry.path));
    // The scanner has to watch a new directory, and look at what keeps an old one.
    if (entry.kind === 'directory' || (!isLive(entry) && done.stat)) folder.emit('stale', entry.path, !isLive(before));
  }
  return changes;
}

function touchesRules(step: Step): boolean {
  return touchesDisk(step) && (isRuleFile(step.entry.path) || isRuleFile(step.move?.from.path ?? ''));
}

/** A plan that leaves alone the databases that are in use. */
async function planSafely(folder: Folder, offering: Offering): Promise<Plan> {
  const { staging } = offering;
  for (;;) {
    const planned = planOffers(folder, offering, (offer) => staging.fileFor(offer.path, offer) !== undefined);
    if (!(await folder.databases.incoming.prepare(planned.actions, staging))) return planned;
  }
}

/** The apply step: plans against the index as it is now, changes the disk, and only then commits. */
export function applyOffers(folder: Folder, offering: Offering): Promise<Outcome> {
  const { staging, keepForever = false } = offering;
  return folder.exclusive(async () => {
    const { actions, ...rest } = await planSafely(folder, offering);
    const changesRules = actions.some(({ steps }) => steps.some(touchesRules));
    if (changesRules && !offering.own) await folder.ruleKeeper.guard();
    const outcome: Outcome = {
      ...rest,
      done: [],
      conflicts: [],
      arrived: { files: 0, bytes: 0 },
      happenings: [],
      archived: new Map(),
    };
    const work = actions.map((action) => diskSteps(folder, action, staging));
    const movesDirectories = !changesRules && !folder.ignore.dependsOnPlace;
    const options = { ...folder.rules, mounts: folder.volume.expectedMounts, keepForever, movesDirectories };
    const results = work.some((steps) => steps.length > 0)
      ? await folder.disk.run('transition', folder.place, work, options)
      : [];

    const changes = actions.flatMap((action, position) => {
      const result = results[position] ?? { done: [] };
      if (result.problem) outcome.problems.push({ ...result.problem, path: action.path });
      else outcome.done.push(action.path);
      if (action.conflict && !result.problem) outcome.conflicts.push(action.path);
      outcome.happenings.push(...happeningsOf(action).slice(0, result.done.length));
      if (result.problem?.code === CHANGED) {
        for (const { entry, move } of action.steps)
          for (const path of [entry.path, move?.from.path ?? entry.path]) folder.emit('stale', path);
      }
      return record(folder, action, result, staging, outcome);
    });
    await folder.commit(changes);
    folder.publish();
    if (outcome.happenings.length > 0) folder.emit('happened', outcome.happenings);
    return outcome;
  });
}
