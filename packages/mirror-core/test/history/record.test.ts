import fs from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Folder } from '../../src/folder/folder.ts';
import { changesAroundBursts, findBursts } from '../../src/history/bursts.ts';
import type { NewChange } from '../../src/history/changes.ts';
import { ChangeRecord } from '../../src/history/record.ts';
import { Dir, tempDir } from '../support/files.ts';

function recordOfFolderWith(files: number) {
  const dir = new Dir(tempDir());
  dir.mkdir('.mirror');
  const record = new ChangeRecord({ place: { root: dir.root }, index: { totals: { files } } } as Folder);
  return { record, day: () => dir.at(`.mirror/changes/${fs.readdirSync(dir.at('.mirror/changes'))[0]}`) };
}

const created = (path: string): NewChange => ({ path, how: 'arrived', author: 'peer', after: 'new', made: 1 });
const displaced = (path: string, after: string): NewChange => ({
  ...created(path),
  after,
  before: { kind: 'file', size: 1, mtime: 0, mode: 0o644, hash: 'abc' },
  shelf: 'shelf',
});
const named = (count: number, prefix: string) => Array.from({ length: count }, (_, n) => `${prefix}${n}`);

test('long lines, wide characters, a torn line and a very large day are all read', async () => {
  const { record, day } = recordOfFolderWith(1);
  const paths = named(20_000, '写真/é');
  record.append(paths.map(created));
  fs.appendFileSync(day(), '\n{"at":1,"files":1,"changes":[["torn');
  record.append([created('last')]);
  expect((await record.read()).changes.map(({ path }) => path)).toEqual([...paths, 'last']);
  fs.appendFileSync(day(), `\n${' '.repeat(1 << 20)}`.repeat(33));
  expect((await record.read(0, (path) => path === 'last')).changes).toMatchObject([created('last')]);
});

test('the search for bursts holds none of the files that a first sync brought', async () => {
  const { record } = recordOfFolderWith(5000);
  record.append([...named(5000, 'f').map(created), displaced('f1', ''), displaced('f2', 'edit')]);
  expect((await changesAroundBursts(record, 0)).map(({ path }) => path)).toEqual(['f1', 'f2']);
});

test('it finds the bursts that the whole record shows', async () => {
  let found = 0;
  const property = fc.asyncProperty(
    fc.nat(200),
    fc.nat(80),
    fc.nat(80),
    fc.nat(40),
    async (files, made, gone, edited) => {
      const { record } = recordOfFolderWith(files);
      record.append(named(made, 'made').map(created));
      record.append(named(gone, 'gone').map((path) => displaced(path, '')));
      record.append(named(edited, 'edited').map((path) => displaced(path, 'edit')));
      const bursts = findBursts((await record.read()).changes, 'self');
      found += bursts.length;
      expect(findBursts(await changesAroundBursts(record, 0), 'self')).toEqual(bursts);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 100 });
  expect(found).toBeGreaterThan(10);
});
