import { expect } from 'vitest';
import type { CollectRow } from '../../src/types.ts';
import { APP, type TestDevice } from '../support/devices.ts';
import { Dir, tempDir } from '../support/files.ts';

export function card(files: Record<string, string | Uint8Array>) {
  const dir = new Dir(tempDir());
  dir.writeAll(files);
  return dir;
}

/** Each path's status, with where it is here when that is somewhere else. */
export function statuses(files: CollectRow[]) {
  return Object.fromEntries(
    files
      .filter(({ status }) => status !== 'onlyHere')
      .map(({ path, status, local_path = path }) => [path, local_path === path ? status : `${status} ${local_path}`]),
  );
}

export type ImportFlags = Partial<Parameters<TestDevice['api']['collect']['import']>[0]>;

/** An import that has to succeed. */
export async function importFrom(device: TestDevice, source: Dir, flags: ImportFlags = {}) {
  const { files, problems } = await device.api.collect.import({ app: APP, dir: source.root, ...flags });
  expect(problems).toEqual([]);
  return statuses(files);
}

export async function diffWith(device: TestDevice, peer: { name: string }) {
  return statuses((await device.api.collect.comparePeer({ app: APP, peer: peer.name })).files);
}

export function filesIn(dir: Dir) {
  return Object.fromEntries(Object.entries(dir.tree()).filter(([, content]) => content !== 'dir'));
}

/** Lets the device see what has happened so far. */
export const scan = (device: TestDevice) => device.api.collect.duplicates({ app: APP });
