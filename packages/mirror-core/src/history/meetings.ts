import type { Folder } from '../folder/folder.ts';
import type { Change } from '../folder/index/index.ts';
import { isConflictCopy, unmarked } from '../model/conflict-name.ts';
import { type Entry, originOf } from '../model/entry.ts';
import { isText } from '../model/text-kinds.ts';
import { includes, seedFrom, type Vector } from '../model/vector.ts';
import type { Meeting, Past, Recorded } from './changes.ts';

// Settling a conflict gives both versions new vectors. What they had when they met is the only proof of their ancestor.

/** The texts that come into conflict in a commit, by the paths of their copies. The index still has what it replaces. */
export function meetingsIn(
  { index }: Folder,
  changes: Change[],
  isTwoWay: (peer: string) => boolean,
): Map<string, Meeting> {
  const meetings = new Map<string, Meeting>();
  for (const { entry: copy, applied } of changes) {
    if (!applied || !isConflictCopy(copy.path) || !isText(copy.path, copy)) continue;
    const path = unmarked(copy.path);
    const local = index.get(path);
    const offers = index.peers.peers().map((peer) => ({ peer, entry: index.peers.get(peer, path) }));
    const arriving = changes.findLast(({ entry }) => entry.path === path)?.entry;
    const versions = [arriving, local, ...offers.map(({ entry }) => entry)].filter((entry): entry is Entry =>
      isText(path, entry),
    );
    const loser = versions.find(
      (entry) => entry.hash === copy.hash && includes(originOf(copy), seedFrom(originOf(entry))),
    );
    if (loser === undefined) continue;
    const isConcurrent = (entry: Entry): boolean =>
      !includes(originOf(entry), originOf(loser)) && !includes(originOf(loser), originOf(entry));
    const winner = versions.find((entry) => entry.hash !== copy.hash && isConcurrent(entry));
    if (winner === undefined) continue;
    const senders = offers.filter(
      ({ entry }) => entry?.hash !== local?.hash && [winner.hash, loser.hash].includes(entry?.hash ?? ''),
    );
    const twoWay = senders.length > 0 && senders.every(({ peer }) => isTwoWay(peer));
    meetings.set(copy.path, {
      path,
      sides: { [winner.hash]: originOf(winner), [loser.hash]: originOf(loser) },
      twoWay,
    });
  }
  return meetings;
}

export function meetingOf({ meetings }: Recorded, path: string, hashes: string[]): Meeting | undefined {
  return meetings.findLast(
    (meeting) => meeting.path === path && hashes.every((hash) => Object.hasOwn(meeting.sides, hash)),
  );
}

/** All that both have seen. */
function meet(a: Vector, b: Vector): Vector {
  return Object.fromEntries(Object.entries(a).map(([counter, count]) => [counter, Math.min(count, b[counter] ?? 0)]));
}

/**
 * The latest version that both descend from. An older one would not do: it has to account for all that both have seen,
 * or the merge could take a line that one side removed for one that the other added.
 */
export function ancestorOf({ changes }: Recorded, { path, sides }: Meeting): Past | undefined {
  const [first = {}, second = {}] = Object.values(sides);
  const shared = meet(first, second);
  return changes.findLast(({ path: other, before }) => {
    const [origin, version] = before?.vectors ?? [];
    return other === path && origin && version && includes(shared, origin) && includes(version, shared);
  })?.before;
}
