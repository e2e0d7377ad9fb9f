import type { Folder } from '../folder/folder.ts';
import { ignoresEntry, type PathFilter } from '../folder/ignore.ts';
import { type Changes, ENTRIES_PER_PAGE } from './wire.ts';

// A cursor is "<run>.<sequence number>.<rules>". It is honoured only by the index that issued it and
// under the same ignore rules; otherwise the peer is sent everything.

/** Keeps a page of very long paths within the size that a reply may have. */
const PAGE_TEXT = 2 << 20;

function cursorAt(folder: Folder, filter: PathFilter, seq: number): string {
  return `${folder.index.run}.${seq}.${filter.key}`;
}

export function headOf(folder: Folder, filter: PathFilter): string {
  return cursorAt(folder, filter, folder.published);
}

export function seqOf(folder: Folder, filter: PathFilter, cursor: string | null): number | undefined {
  const [, run = '', seq, rules] = /^(\w+)\.(\d{1,15})\.(\w+)$/.exec(cursor ?? '') ?? [];
  return rules === filter.key && folder.index.issued(run, Number(seq)) ? Number(seq) : undefined;
}

export function changesAfter(folder: Folder, filter: PathFilter, cursor: string | null): Changes {
  const after = seqOf(folder, filter, cursor);
  const rows = folder.index.changesBetween(after ?? 0, folder.published, ENTRIES_PER_PAGE);
  const entries: Changes['entries'] = [];
  let text = 0;
  let last = folder.published;
  for (const [position, [entry, seq]] of rows.entries()) {
    if (!ignoresEntry(filter, entry)) entries.push(entry);
    text += entry.path.length + (entry.target?.length ?? 0);
    if (text < PAGE_TEXT && position < ENTRIES_PER_PAGE - 1) continue;
    last = seq;
    break;
  }
  return { reset: after === undefined, entries, cursor: cursorAt(folder, filter, last), more: last < folder.published };
}
