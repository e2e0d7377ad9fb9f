import { MirrorError } from '../base/errors.ts';
import { lstat } from '../folder/disk/access.ts';
import type { Folder } from '../folder/folder.ts';
import { type Content, contentOf, DELETED, isLive, sameContent } from '../model/entry.ts';
import { isWithin, nameProblem, parentOf } from '../model/paths.ts';
import { findBursts } from './bursts.ts';
import { markOf, momentOf, type RecordedChange } from './changes.ts';
import type { FolderHistory } from './folder-history.ts';
import { heldDeletions, type Step } from './put-back.ts';
import { findRenames } from './renames.ts';
import type { Reach, Testimony } from './sources.ts';

/** A file that arrives later than this after it was written may have been there long before. */
const PROMPT_MS = 60_000;

function checkMoment(history: FolderHistory, to: number): void {
  const local = (time: number): string => new Date(time).toLocaleString('sv');
  if (to > Date.now()) throw new MirrorError('BAD_TIME', `${local(to)} is in the future. Give a time that has passed.`);
  const { began } = history.record;
  if (to >= began) return;
  throw new MirrorError(
    'BAD_TIME',
    `The history of ${history.open.folder.id} on this device begins at ${local(began + 999)}. Give a later time, or restore files from their versions.`,
  );
}

/** The changes to each path after a moment. What the first replaced is what the path had then. */
function changesAfter(changes: RecordedChange[], to: number): Map<string, [RecordedChange, ...RecordedChange[]]> {
  const byPath = new Map<string, [RecordedChange, ...RecordedChange[]]>();
  for (const change of changes) {
    // A new path's own times can be old, as those of a renamed file are.
    if ((change.before ? momentOf(change) : change.at) <= to) continue;
    if (!byPath.get(change.path)?.push(change)) byPath.set(change.path, [change]);
  }
  return byPath;
}

function isSurelyCreated({ place }: Folder, { path, how, made, at }: RecordedChange, to: number): boolean {
  if (made <= to) return false;
  if (how !== 'found') return how !== 'arrived' || at - made < PROMPT_MS;
  try {
    // It changed after the moment, but may have been there before it.
    return (lstat(`${place.root}/${path}`)?.birthtimeMs ?? made) > to;
  } catch {
    return false;
  }
}

/** What this device can tell another about the paths that changed after a moment. */
export function testimony(
  folder: Folder,
  changes: RecordedChange[],
  to: number,
  mayTell: (change: RecordedChange) => boolean,
): Testimony {
  const first = [...changesAfter(changes, to).values()].map(([change]) => change).filter(mayTell);
  return {
    created: first.filter((change) => !change.before && isSurelyCreated(folder, change, to)).map(({ path }) => path),
    // Only its own changes: another's may have been made before the moment, and have arrived late.
    existed: first.filter(({ before, how }) => before && how !== 'arrived').map(({ path }) => path),
  };
}

/** Of the paths that were not here at the moment, those known to have been created since, and not just first seen. */
async function knownCreated(
  history: FolderHistory,
  reach: Reach,
  {
    to,
    path,
    changes,
    candidates,
  }: { to: number; path: string; changes: RecordedChange[]; candidates: RecordedChange[] },
): Promise<Set<string>> {
  const arrivals = candidates.filter(({ how }) => how === 'arrived');
  const nothing: Testimony = { created: [], existed: [] };
  const told = await Promise.all(
    (arrivals.length > 0 ? reach.peers : []).map((peer) => reach.ask(peer, () => peer.testify(to, path), nothing)),
  );
  const [created, existed] = [
    new Set(told.flatMap((each) => each.created)),
    new Set(told.flatMap((each) => each.existed)),
  ];
  const bursts = arrivals.length > 0 ? findBursts(changes, history.open.folder.stamp().author) : [];
  const inBurst = new Set(bursts.flatMap((burst) => burst.changes));
  const isKnown = (change: RecordedChange): boolean => {
    if (change.how !== 'arrived') return isSurelyCreated(history.open.folder, change, to);
    if (created.has(change.path)) return true;
    return (
      !existed.has(change.path) &&
      (isSurelyCreated(history.open.folder, change, to) || (change.made > to && inBurst.has(change)))
    );
  };
  return new Set(candidates.filter(isKnown).map((change) => change.path));
}

/** A directory goes when nothing is left in it, and it is either new or was made for what goes. */
function removeDirectories(
  history: FolderHistory,
  steps: Map<string, Step>,
  dirs: string[],
  created: Set<string>,
): void {
  const { index } = history.open.folder;
  const leaving = new Set(
    [...steps.values()].flatMap(({ path, content, from }) => from ?? (isLive(content) ? [] : path)),
  );
  const needed = new Set<string>();
  for (const { path, content } of steps.values())
    for (let dir = parentOf(path); isLive(content) && dir !== '' && !needed.has(dir); dir = parentOf(dir))
      needed.add(dir);
  for (const dir of dirs.sort().reverse()) {
    const children = [...index.children(dir)].filter(isLive);
    if (needed.has(dir) || !children.every(({ path }) => leaving.has(path))) continue;
    if (children.length === 0 && !created.has(dir)) continue;
    leaving.add(dir);
    steps.set(dir, { path: dir, content: DELETED, over: index.get(dir), paths: [] });
  }
}

/** Turns a removal and the return of the same content elsewhere into one rename, which needs no room. */
function joinRenames(steps: Map<string, Step>): void {
  const leaving = new Map<string, Step[]>();
  for (const step of steps.values()) {
    if (isLive(step.content) || step.over?.kind !== 'file' || step.over.size === 0) continue;
    if (!leaving.get(step.over.hash)?.push(step)) leaving.set(step.over.hash, [step]);
  }
  for (const step of steps.values()) {
    const source =
      step.content.kind === 'file' && step.over === undefined ? leaving.get(step.content.hash)?.pop() : undefined;
    if (source === undefined) continue;
    step.from = source.path;
    steps.delete(source.path);
  }
}

export interface RewindPlan {
  steps: Step[];
  /** All that was recorded after the moment. */
  changes: RecordedChange[];
}

/** What would make everything at or below a path as it was on this device at a moment. */
export async function planRewind(history: FolderHistory, reach: Reach, path: string, to: number): Promise<RewindPlan> {
  const { folder } = history.open;
  folder.verify();
  checkMoment(history, to);
  const changes = (await history.record.read(to)).changes.filter((change) => change.at > to);
  const held = heldDeletions(history.open);
  const byPath = changesAfter(changes, to);
  const names = new Map<string, Set<string>>();
  for (const { before, path: name } of changes)
    if (before?.kind === 'file') names.set(before.hash, (names.get(before.hash) ?? new Set()).add(name));
  const currentAt = (file: string): Content | undefined => {
    const row = folder.index.get(file);
    return isLive(row) && !held.has(file) ? row : undefined;
  };
  const isInScope = (file: string, { kind }: Content): boolean =>
    isWithin(file, path) && !folder.ignore.ignores(file, kind === 'directory') && !nameProblem(file, folder.rules);

  const steps = new Map<string, Step>();
  const bringBack = (file: string, then: Content): void => {
    const over = currentAt(file);
    if (!isInScope(file, then) || (sameContent(then, over) && then.mode === over?.mode)) return;
    steps.set(file, { path: file, content: contentOf(then), over, paths: [file, ...(names.get(then.hash) ?? [])] });
  };
  const candidates: RecordedChange[] = [];
  for (const [file, [first]] of byPath) {
    if (first.before) bringBack(file, first.before);
    else if (isWithin(file, path)) candidates.push(first);
  }
  for (const [file, row] of held) if (!byPath.has(file)) bringBack(file, row);

  const created = await knownCreated(history, reach, { to, path, changes, candidates });
  const renames = [...findRenames(candidates.length > 0 ? changes : [])].filter(([left]) => momentOf(left) > to);
  const renamedFrom = new Map(renames.map(([left, arrived]) => [arrived, left.path]));
  // The first half of a rename is not recorded while it is held.
  const heldByMark = new Map([...held.values()].filter(({ size }) => size > 0).map((row) => [markOf(row), row.path]));
  /** The name that each renamed file had at the moment. */
  const origins = new Map<string, string>();
  const dirs: string[] = [];
  for (const change of candidates) {
    const [file, over] = [change.path, currentAt(change.path)];
    const left = renamedFrom.get(change) ?? heldByMark.get(change.after) ?? '';
    const tiedTo = origins.get(left) ?? (isLive(steps.get(left)?.content) ? left : undefined);
    if (tiedTo !== undefined) origins.set(file, tiedTo);
    if (left !== '') created.add(file);
    // One that may have been there all along goes back to how it was first seen.
    const next = byPath.get(file)?.[1];
    const isOld = !created.has(file) && change.made <= to && next?.how !== 'rewind';
    const firstSeen = isOld ? (next?.before ?? held.get(file)) : undefined;
    if (firstSeen && firstSeen.kind !== 'directory') bringBack(file, firstSeen);
    else if (over === undefined || !isInScope(file, over)) continue;
    else if (over.kind === 'directory') dirs.push(file);
    else if (created.has(file)) steps.set(file, { path: file, content: DELETED, over, paths: [], tiedTo });
  }
  joinRenames(steps);
  removeDirectories(history, steps, dirs, created);
  return { steps: [...steps.values()], changes };
}
