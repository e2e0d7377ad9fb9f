import { markOf, type RecordedChange } from './changes.ts';

/** The two halves of a rename are recorded this close together. */
const HALVES_MS = 60_000;

/** Pairs each change that took content from a path with the one that brought it to another, by the change that took it. */
export function findRenames(changes: RecordedChange[]): Map<RecordedChange, RecordedChange> {
  const arrivals = new Map<string, RecordedChange[]>();
  const isFileArrival = ({ after, before }: RecordedChange): boolean =>
    after !== '' && after !== 'dir' && after !== markOf(before);
  for (const change of changes.filter(isFileArrival))
    if (!arrivals.get(change.after)?.push(change)) arrivals.set(change.after, [change]);
  for (const same of arrivals.values()) same.reverse();
  const renames = new Map<RecordedChange, RecordedChange>();
  for (const change of changes) {
    const { before, after, at, path } = change;
    // All empty files are alike.
    if (before === undefined || (before.kind === 'file' && before.size === 0) || after === markOf(before)) continue;
    const candidates = arrivals.get(markOf(before)) ?? [];
    const isSpent = (arrival: RecordedChange): boolean =>
      arrival.at < at - HALVES_MS || (arrival.path === path && arrival.at <= at);
    while (candidates.length > 0 && isSpent(candidates.at(-1) as RecordedChange)) candidates.pop();
    const arrival = candidates.at(-1);
    if (arrival === undefined || arrival.path === path || arrival.at > at + HALVES_MS) continue;
    renames.set(change, arrival);
    candidates.pop();
  }
  return renames;
}
