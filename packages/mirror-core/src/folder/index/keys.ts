import { createHash } from 'node:crypto';
import { nameOf, parentOf } from '../../model/paths.ts';

// A path's key is its directory, NUL, then its name. A directory's children are then one range,
// and parents sort before their children.

/** LMDB's keys stop at 1,978 bytes, and a name may take 765. */
const LONGEST_DIRECTORY = 900;

function directoryPart(dir: string): string {
  if (dir.length * 3 <= LONGEST_DIRECTORY || Buffer.byteLength(dir) <= LONGEST_DIRECTORY) return dir;
  return `${dir.slice(0, LONGEST_DIRECTORY / 3)}\uffff${createHash('sha256').update(dir).digest('hex')}`;
}

export function pathKey(path: string, scope = ''): Buffer {
  return Buffer.from(`${scope}${directoryPart(parentOf(path))}\0${nameOf(path)}`);
}

/** Half of a hash is enough to find a row, which has the whole. */
export function hashKey(hash: string): Buffer {
  return Buffer.from(hash.slice(0, 32), 'hex');
}

export interface KeyRange {
  start: Buffer;
  end: Buffer;
}

/** No UTF-8 text holds the byte 0xff, so it ends any range of text keys. */
export function prefixRange(prefix: string): KeyRange {
  return { start: Buffer.from(prefix), end: Buffer.concat([Buffer.from(prefix), Buffer.of(0xff)]) };
}

export function childrenRange(dir: string, scope = ''): KeyRange {
  return prefixRange(`${scope}${directoryPart(dir)}\0`);
}
