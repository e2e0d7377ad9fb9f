import { isWithin } from '../model/paths.ts';
import { markOf, momentOf } from './changes.ts';
import type { ChangeRecord } from './record.ts';

const BARS = 48;

export interface ChartBar {
  from_at: string;
  /** The last moment before its first change. */
  before_at: string;
  added: number;
  changed: number;
  deleted: number;
}

export interface Chart {
  began_at: string;
  bars: ChartBar[];
}

/** How many files changed at or below a path, in equal stretches from so long ago until now. */
export async function chartChanges(record: ChangeRecord, path: string, spanMs: number): Promise<Chart> {
  const [now, began] = [Date.now(), record.began];
  const start = Math.max(began, now - spanMs);
  const width = Math.max(1, (now + 1 - start) / BARS);
  const bars = Array.from({ length: BARS }, (_, position) => {
    const from = start + position * width;
    return { from, first: Math.min(now, from + width), added: 0, changed: 0, deleted: 0 };
  });
  for (const change of (await record.read(start, (file) => isWithin(file, path))).changes) {
    const { before, after, made } = change;
    if (after === markOf(before) || (after || markOf(before)) === 'dir') continue;
    // A file from another device is undone only by a moment before it was made there.
    const at = Math.max(began, (before === undefined && made) || momentOf(change));
    const bar = bars[Math.floor((at - start) / width)];
    if (bar === undefined) continue;
    bar[before === undefined ? 'added' : after === '' ? 'deleted' : 'changed']++;
    bar.first = Math.min(bar.first, at);
  }
  const iso = (time: number): string => new Date(Math.max(began, Math.floor(time))).toISOString();
  return {
    began_at: iso(began),
    bars: bars.map(({ from, first, ...counts }) => ({ from_at: iso(from), before_at: iso(first - 1), ...counts })),
  };
}
