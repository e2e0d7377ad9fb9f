import fs from 'node:fs';
import { expect, test } from 'vitest';
import { numbered } from '../../packages/mirror-core/test/support/files.ts';
import { APP, pairServed, Served } from '../support/process.ts';

test('the commands for conflicts, history, guards and one-way links work from end to end', async () => {
  const [a, b] = [new Served('A'), new Served('B')];
  a.writeAll({ f: 'start', ...numbered(30, 'many/f') });
  await Promise.all([a.start(), b.start()]);
  await a.json('pause');
  await pairServed(a, b);
  expect((await a.json('sync', '--dry-run')).changes).toHaveLength(32);
  expect(await a.json('sync', '--rehash')).toMatchObject({
    files_added: 31,
    files_modified: 0,
    files_deleted: 0,
    duration_ms: expect.any(Number),
  });

  a.write('f', 'older', new Date('2020-01-01'));
  b.write('f', 'newer');
  await a.json('sync');
  expect(await b.json('conflicts')).toMatchObject([
    { app: APP, path: 'f', copy: expect.stringContaining('f.conflict-20200101-') },
  ]);
  await b.json('resolve', APP, 'f', '--keep', 'other');
  const [version] = await b.json('versions', APP, 'f');
  expect([b.read('f'), version]).toMatchObject(['older', { path: 'f', size: 5, archived_at: expect.any(String) }]);
  await b.json('restore', APP, 'f', '--version', version.id);
  await b.json('sync');
  expect([a.read('f'), await a.json('conflicts')]).toEqual(['newer', []]);

  a.remove('many');
  expect((await a.run('sync')).code).toBe(1);
  expect((await a.run('status')).stdout).toContain(`mirror deletions ${APP} --confirm`);
  await a.json('deletions', APP, '--undo');
  await a.json('sync');
  expect(a.contents()).toHaveLength(31);

  await b.json('app', 'exclude', APP, 'many');
  expect(b.tree()).toEqual({ f: 'newer' });
  await b.json('app', 'include', APP, 'many');
  fs.rmSync(b.root, { recursive: true });
  expect(await b.run('sync')).toMatchObject({ code: 1, stderr: expect.stringContaining('unavailable') });
  await b.json('reattach', APP);
  await b.json('sync');
  expect(b.tree()).toEqual(a.tree());

  await b.json('peer', 'style', 'A', APP, 'receiveOnly');
  b.write('f', 'local');
  expect(await b.json('revert', APP)).toEqual({ reverted: 1 });
  await a.json('resume');
  a.write('last', 'live again');
  await expect.poll(() => b.tree()).toEqual(a.tree());
});
