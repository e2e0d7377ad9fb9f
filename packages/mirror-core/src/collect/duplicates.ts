import type { Folder } from '../folder/folder.ts';

export interface DuplicateGroup {
  hash: string;
  size: number;
  paths: string[];
}

/** Files with equal content, those that waste the most room first. Empty files are not counted. */
export function listDuplicates({ index }: Folder): DuplicateGroup[] {
  const groups = new Map<string, DuplicateGroup>();
  for (const rows of index.rowPages()) {
    for (const { kind, path, hash, size } of rows) {
      if (kind !== 'file' || size === 0) continue;
      if (!groups.get(hash)?.paths.push(path)) groups.set(hash, { hash, size, paths: [path] });
    }
  }
  const waste = ({ size, paths }: DuplicateGroup): number => size * (paths.length - 1);
  return [...groups.values()]
    .filter(({ paths }) => paths.length > 1)
    .map((group) => ({ ...group, paths: group.paths.sort() }))
    .sort((a, b) => waste(b) - waste(a));
}
