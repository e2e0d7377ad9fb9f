import type { Entry } from './entry.ts';
import { childOf, MAX_NAME_LENGTH, nameOf, parentOf } from './paths.ts';

const MARK = /\.conflict-\d{8}-[0-9a-f]{8}-[0-9a-f]{8}(?:-\d+)?(?=\.[^.]*$|$)/;
const LONGEST_EXTENSION = 16;
const LAST_DATE = Date.UTC(9999, 0);
const encoder = new TextEncoder();

export function splitExtension(name: string): [stem: string, extension: string] {
  const dot = name.lastIndexOf('.');
  return dot > 0 && name.length - dot <= LONGEST_EXTENSION ? [name.slice(0, dot), name.slice(dot)] : [name, ''];
}

/** Puts `mark` before the extension, shortening the stem so that the name fits on any disk. */
export function markName(name: string, mark: string): string {
  const [stem, extension] = splitExtension(name);
  const room = new Uint8Array(MAX_NAME_LENGTH - encoder.encode(mark + extension).length);
  return stem.slice(0, encoder.encodeInto(stem, room).read) + mark + extension;
}

/** The first of `name (2).ext`, `name (3).ext`, … that is not taken. */
export function freePath(path: string, isTaken: (path: string) => boolean): string {
  for (let number = 2; ; number++) {
    const candidate = childOf(parentOf(path), markName(nameOf(path), ` (${number})`));
    if (!isTaken(candidate)) return candidate;
  }
}

/**
 * Where the losing version is kept. It depends on that version alone, so every device picks the same
 * name. An earlier mark is replaced, never stacked.
 */
export function conflictPath(loser: Entry, attempt: number): string {
  const date = new Date(Math.min(Math.max(loser.mtime, 0), LAST_DATE)).toISOString().slice(0, 10).replaceAll('-', '');
  const mark = `.conflict-${date}-${loser.author}-${loser.hash.slice(0, 8)}${attempt > 1 ? `-${attempt}` : ''}`;
  return childOf(parentOf(loser.path), markName(nameOf(loser.path).replace(MARK, ''), mark));
}

export function isConflictCopy(path: string): boolean {
  return path.includes('.conflict-') && MARK.test(nameOf(path));
}

/** A copy's path without its mark. Any other path is returned as it is. */
export function unmarked(path: string): string {
  return isConflictCopy(path) ? childOf(parentOf(path), nameOf(path).replace(MARK, '') || nameOf(path)) : path;
}

/** The path that a copy lost to. A shortened name is matched against the names beside it. */
export function originalOf(copy: string, siblings: () => string[]): string {
  const name = nameOf(copy);
  const mark = MARK.exec(name)?.[0] ?? '';
  const mayBeShortened = encoder.encode(name).length > MAX_NAME_LENGTH - 4;
  const full = mayBeShortened
    ? siblings().find((other) => other !== name && markName(other, mark) === name)
    : undefined;
  return childOf(parentOf(copy), full ?? name.replace(mark, ''));
}
