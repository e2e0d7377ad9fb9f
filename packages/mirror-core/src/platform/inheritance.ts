import type fs from 'node:fs';
import { nativeCall } from './native.ts';
import { system } from './system.ts';

export const SETGID = 0o2000;
/** Elsewhere a directory may always have access rules to hand down. */
export const TELLS_WHAT_IS_INHERITED = system === 'linux';

const attributeSize = nativeCall('linux', 'long getxattr(str, str, void *, size_t)');

/** Whether what is made in this directory gets neither a group nor an ACL from it. False where that cannot be told. */
export function handsNothingDown(dir: string, stats: fs.Stats): boolean {
  return (stats.mode & SETGID) === 0 && attributeSize()?.(dir, 'system.posix_acl_default', null, 0) === -1;
}
