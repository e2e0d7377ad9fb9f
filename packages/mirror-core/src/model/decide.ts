import { contentOf, type Entry, isLive, originOf, sameContent } from './entry.ts';
import { isGitIndex } from './git.ts';
import { madeApart } from './modes.ts';
import { isAfter, join, type Stamp, tick } from './vector.ts';

/** What one path should become, and the version to keep beside it. */
export interface Decision {
  entry: Entry;
  loser?: Entry;
}

export interface Standpoint {
  stamp: Stamp;
  /** The app only follows its sources, so its own edits never take a name from the source. */
  follower: boolean;
  /** The remote entry comes from a peer that takes nothing from this device. */
  oneWay: boolean;
}

function isNewer(a: Entry, b: Entry): boolean {
  if (a.mtime !== b.mtime) return a.mtime > b.mtime;
  if (a.size !== b.size) return a.size > b.size;
  return a.hash + a.author > b.hash + b.author;
}

/** The more private mode, and of two equally private ones the executable one. */
function pickMode(a: number, b: number): number {
  const openness = (a & 0o066) - (b & 0o066);
  if (openness === 0) return Math.max(a, b);
  return openness < 0 ? a : b;
}

function follows(later: Entry, earlier: Entry): boolean {
  return earlier.origin !== undefined && isAfter(later.version, earlier.origin);
}

/** A new version after both. With a bare join, two devices could reach one vector with different content. */
export function settled(winner: Entry, other: Entry, stamp: Stamp): Entry {
  const version = tick(join(winner.version, other.version), stamp);
  return { ...contentOf(winner), path: winner.path, author: winner.author, version, origin: originOf(winner) };
}

function merge(local: Entry, remote: Entry, { stamp, follower, oneWay }: Standpoint): Entry {
  // A source that never hears from this device cannot follow a version made here, so only its own counts.
  const origin = oneWay ? originOf(remote) : join(originOf(local), originOf(remote));
  const { kind, size, mtime, mode: newerMode, hash, target, author } = isNewer(local, remote) ? local : remote;
  const version = join(local.version, remote.version);
  // Spelt out, because a spread costs ten times as much and two copies of a folder join every file.
  const merged: Entry = { path: local.path, kind, size, mtime, mode: newerMode, hash, version, author };
  merged.origin = origin;
  if (target !== undefined) merged.target = target;
  if (local.mode === remote.mode) return merged;
  if (!isLive(local)) return { ...merged, mode: pickMode(local.mode || remote.mode, remote.mode || local.mode) };
  const mode = follower ? remote.mode : pickMode(local.mode, remote.mode);
  if (madeApart(local, remote)) return { ...merged, mode, origin: oneWay ? origin : version };
  return { ...merged, mode, version: tick(version, stamp) };
}

function remoteWins(local: Entry, remote: Entry, follower: boolean): boolean {
  if (!isLive(local) || !isLive(remote)) return isLive(remote);
  // A directory cannot become a conflict copy.
  if (local.kind === 'directory' || remote.kind === 'directory') return remote.kind === 'directory';
  return follower || isNewer(remote, local);
}

/** Settles one path, given a remote entry that the local one does not cover. */
export function decide(local: Entry | undefined, remote: Entry, standpoint: Standpoint): Decision {
  const { stamp, follower } = standpoint;
  if (local === undefined || isAfter(remote.version, local.version)) return { entry: remote };
  if (sameContent(local, remote)) return { entry: merge(local, remote, standpoint) };

  const remoteFollows = follows(remote, local);
  const oneFollows = remoteFollows !== follows(local, remote);
  const takeRemote = oneFollows ? remoteFollows : remoteWins(local, remote, follower);
  const [winner, loser] = takeRemote ? [remote, local] : [local, remote];
  const entry = settled(winner, loser, stamp);
  // Two refreshes of one git index differ only in the file times that they cache.
  const bothRefreshed = remoteFollows && isGitIndex(local.path);
  return oneFollows || bothRefreshed || !isLive(loser) ? { entry } : { entry, loser };
}
