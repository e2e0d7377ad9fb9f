import fs from 'node:fs';
import { EMPTY_HASH } from '../model/lineage.ts';
import { haveSameTime } from './folder-listing.ts';
import type { Reading, SourceMemory } from './sources.ts';

// A path cannot name a source: every card is mounted at the same one, and a drive may come back at another.

/** The remembered files that are still there unchanged. Empty files prove nothing, unless there are no others. */
function witnesses(memory: SourceMemory, root: string, now: ReadonlyMap<string, Reading>, byHash: ByHash): string[] {
  const isAllEmpty = byHash.size === 1 && byHash.has(EMPTY_HASH);
  const isSamePlace = memory.root === root;
  const found: string[] = [];
  for (const [path, { hash, sign }] of memory.readings) {
    if (hash === EMPTY_HASH && !(isAllEmpty && isSamePlace)) continue;
    const atPath = now.get(path)?.hash === hash ? now.get(path) : undefined;
    // Under another name or in another place, equal content could be a mere copy, so its time has to agree too.
    const candidate = atPath ?? (isSamePlace ? byHash.get(hash) : undefined);
    if ((atPath && isSamePlace) || (candidate && haveSameTime(candidate.sign, sign))) found.push(path);
  }
  const isCopy = !isSamePlace && found.some((path) => fs.existsSync(`${memory.root}/${path}`));
  return isCopy ? [] : found;
}

type ByHash = ReadonlyMap<string, Reading>;

/** The remembered folder that this one plainly is, if any. */
export function recognise(
  memories: SourceMemory[],
  root: string,
  now: ReadonlyMap<string, Reading>,
): SourceMemory | undefined {
  const byHash = new Map([...now.values()].map((reading) => [reading.hash, reading]));
  let best: { memory?: SourceMemory; score: number } = { score: 1 };
  for (const memory of memories.filter((other) => other.root !== undefined)) {
    const score = witnesses(memory, root, now, byHash).length;
    if (score >= best.score) best = { memory, score };
  }
  return best.memory;
}
