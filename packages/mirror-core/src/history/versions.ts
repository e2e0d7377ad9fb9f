import { MirrorError, type Problem } from '../base/errors.ts';
import { count } from '../base/text.ts';
import type { ArchivedVersion, VersionRef } from '../folder/disk/archive.ts';
import type { Folder } from '../folder/folder.ts';
import { freePath, isConflictCopy, markName } from '../model/conflict-name.ts';
import { type Content, contentOf, DEFAULT_FILE_MODE, isLive, sameContent } from '../model/entry.ts';
import { childOf, isWithin, nameOf, parentOf } from '../model/paths.ts';
import { markOf } from './changes.ts';
import type { FolderHistory } from './folder-history.ts';
import { locate } from './locate.ts';
import { heldDeletions, needsFetching, putBack, type Step } from './put-back.ts';
import { findRenames } from './renames.ts';
import type { HistorySource, Reach } from './sources.ts';

export interface DeviceVersion extends ArchivedVersion {
  /** The name and the id of the device that holds it. */
  device: string;
  device_id: string;
}

/** The versions at or below a path that these devices hold, newest first. */
export async function listVersions(
  reach: Reach,
  sources: HistorySource[],
  path: string,
  search = '',
): Promise<DeviceVersion[]> {
  const lists = sources.map(async (source) =>
    (await reach.ask(source, () => source.versions(path, search, false), [])).map(
      ({ id, archived_at, reason, path: file, size }): DeviceVersion => ({
        id,
        archived_at,
        reason,
        path: file,
        size,
        device: source.device,
        device_id: source.id,
      }),
    ),
  );
  return (await Promise.all(lists))
    .flat()
    .sort((a, b) => (a.archived_at === b.archived_at ? 0 : a.archived_at < b.archived_at ? 1 : -1));
}

function newestOfEach(versions: DeviceVersion[]): DeviceVersion[] {
  return [...new Map(versions.toReversed().map((version) => [version.path, version])).values()];
}

function noVersion(folder: Folder, reach: Reach, path: string, id: string | undefined): MirrorError {
  const what = id === undefined ? 'no earlier version' : `no version ${id}`;
  return new MirrorError(
    'VERSION_NOT_FOUND',
    `The history of ${folder.id} has ${what} of "${path}".${reach.excuse} List its versions to see what it holds.`,
  );
}

export async function describeVersion(
  folder: Folder,
  reach: Reach,
  source: HistorySource,
  version: VersionRef,
): Promise<Content> {
  const [content] = await source.describe([version]);
  if (content) return content;
  throw noVersion(folder, reach, version.path, version.id);
}

/** A step for each version that is still there. What it replaces is left to be filled in. */
async function stepsFor(folder: Folder, reach: Reach, versions: DeviceVersion[]): Promise<Step[]> {
  const steps: Step[] = [];
  for (const source of reach.all) {
    const held = versions.filter(({ device_id }) => device_id === source.id).map(({ id, path }) => ({ id, path }));
    const contents = held.length > 0 ? await source.describe(held) : [];
    for (const [position, from] of held.entries()) {
      const content = contents[position];
      if (!content) continue;
      // Such a disk makes its modes up, so only the index knows that a deleted file was private.
      if (!folder.rules.keepsModes && source === reach.own && content.kind === 'file')
        content.mode = lastFileMode(folder, from.path);
      steps.push({ path: from.path, content, over: undefined, paths: [from.path], holder: { source, from } });
    }
  }
  return steps;
}

function failure([problem, ...others]: [Problem, ...Problem[]], restored: number): MirrorError {
  const more = others.length > 0 ? ` The same goes for ${others.length} more.` : '';
  const rest = restored > 0 ? ` ${count(restored, 'other file')} came back.` : '';
  return new MirrorError(problem.code, `${problem.path}: ${problem.message}${more}${rest}`);
}

async function carryOut(history: FolderHistory, reach: Reach, steps: Step[]): Promise<number> {
  const [problem, ...others] = (await putBack(history, reach, steps, 'restore')).values();
  if (problem) throw failure([problem, ...others], steps.length - 1 - others.length);
  return steps.length;
}

/** Restores over whatever is there now, which the index has to know first. */
async function overwrite(history: FolderHistory, reach: Reach, steps: Step[]): Promise<number> {
  const { folder, scanner } = history.open;
  for (const { path } of steps) folder.emit('stale', path);
  await scanner.catchUp();
  if (scanner.deletions.unsettled) await scanner.scan();
  const held = heldDeletions(history.open);
  return carryOut(
    history,
    reach,
    steps.map((step) => ({ ...step, over: held.has(step.path) ? undefined : folder.index.get(step.path) })),
  );
}

/** The files at or below a path that are gone and can be had again. A file that was renamed is not gone. */
export async function findMissing(history: FolderHistory, reach: Reach, path: string): Promise<Step[]> {
  const { folder, scanner } = history.open;
  await scanner.scan();
  folder.verify();
  const held = heldDeletions(history.open);
  const [{ changes }, versions] = await Promise.all([history.record.read(), listVersions(reach, reach.all, path)]);
  const last = new Map<string, Content>();
  const renames = findRenames(changes);
  const renamed = new Set<string>();
  for (const change of changes) {
    if (change.before === undefined || change.after !== '') continue;
    last.set(change.path, contentOf(change.before));
    if (renames.has(change) && change.shelf === undefined) renamed.add(change.path);
    else renamed.delete(change.path);
  }
  for (const [file, row] of held) {
    last.set(file, contentOf(row));
    const hasMoved =
      row.size > 0 &&
      [...folder.index.filesWithHash(row.hash)].some(({ seq, stat }) => seq > row.seq && stat?.ino === row.stat?.ino);
    if (hasMoved) renamed.add(file);
    else renamed.delete(file);
  }
  const isMissing = (file: string): boolean =>
    isWithin(file, path) &&
    (held.has(file) || !isLive(folder.index.get(file))) &&
    !renamed.has(file) &&
    !isConflictCopy(file) &&
    !folder.ignore.ignores(file, false);

  const exact = [...last]
    .filter(([file, { kind }]) => kind !== 'directory' && isMissing(file))
    .map(([file, content]): Step => ({ path: file, content, over: undefined, paths: [file] }));
  await locate(reach, exact.filter(needsFetching));
  const found = new Map(exact.filter((step) => step.holder || !needsFetching(step)).map((step) => [step.path, step]));
  const older = newestOfEach(versions).filter((version) => !found.has(version.path) && isMissing(version.path));
  return [...found.values(), ...(await stepsFor(folder, reach, older))].sort((a, b) => (a.path < b.path ? -1 : 1));
}

export async function restoreMissing(history: FolderHistory, reach: Reach, path: string): Promise<number> {
  return carryOut(history, reach, await findMissing(history, reach, path));
}

/**
 * Brings back the newest version of each file at or below a path, or those of one version id. Other devices are asked
 * only when this one has none, and then a directory only gets back what it is missing.
 */
export async function restore(
  history: FolderHistory,
  reach: Reach,
  path: string,
  id?: string,
  deviceId?: string,
): Promise<number> {
  const { folder } = history.open;
  folder.verify();
  for (const sources of deviceId === undefined ? [[reach.own], reach.peers] : [[reach.source(deviceId)]]) {
    const versions = (await listVersions(reach, sources, path)).filter((version) =>
      id === undefined ? sources !== reach.peers || version.path === path : version.id === id,
    );
    const steps = await stepsFor(folder, reach, newestOfEach(versions));
    if (steps.length > 0) return overwrite(history, reach, steps);
  }
  // A deletion that no other device has taken in yet is in nobody's archive.
  const restored = id === undefined ? await restoreMissing(history, reach, path) : 0;
  if (restored === 0) throw noVersion(folder, reach, path, id);
  return restored;
}

/** Whether a file that was just restored had other content last, which was changed or deleted here and so is kept elsewhere. */
export async function hadLaterVersion({ open, record }: FolderHistory, path: string): Promise<boolean> {
  const { changes } = await record.read(0, (file) => file === path);
  const last = changes.findLast(({ how, before, after }) => how !== 'restore' && before && markOf(before) !== after);
  return last?.before?.kind === 'file' && !last.shelf && !sameContent(open.folder.index.get(path), last.before);
}

/** Puts a version beside its file, under a name with its date. Returns that path. */
export async function saveCopy(
  history: FolderHistory,
  reach: Reach,
  version: VersionRef,
  deviceId?: string,
): Promise<string> {
  const { folder, scanner } = history.open;
  const source = reach.source(deviceId);
  const content = await describeVersion(folder, reach, source, version);
  await scanner.catchUp();
  const date = new Date(content.mtime).toLocaleDateString('sv');
  const dated = childOf(parentOf(version.path), markName(nameOf(version.path), ` (${date})`));
  const isTaken = (path: string): boolean => isLive(folder.index.get(path));
  const path = isTaken(dated) ? freePath(dated, isTaken) : dated;
  await carryOut(history, reach, [
    { path, content, over: undefined, paths: [version.path], holder: { source, from: version } },
  ]);
  return path;
}

function lastFileMode({ index }: Folder, path: string): number {
  const entries = [...index.pastOf(path).map(({ entry }) => entry), index.get(path)];
  return entries.findLast((entry) => entry?.kind === 'file')?.mode ?? DEFAULT_FILE_MODE;
}
