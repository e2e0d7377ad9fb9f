import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { numbered } from '../../packages/mirror-core/test/support/files.ts';
import { pairServed, Served } from '../support/process.ts';

test('on a full disk the old version stays whole, and the new one arrives once there is room', async () => {
  const [a, b] = [new Served('A'), new Served('B')];
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=4m', 'small', b.root]);
  onTestFinished(() => void execFileSync('umount', ['--lazy', b.root]));
  a.write('grows', 'small');
  await pairServed(await a.start(), await b.start());
  await b.json('sync');

  a.writeAll({ grows: randomBytes(6 << 20), fits: 'fits' });
  expect(await b.run('sync')).toMatchObject({ code: 1, stderr: expect.stringContaining('it needs 6.0 MiB') });
  expect((await b.json('status')).apps[0]).toMatchObject({
    state: 'error',
    problems: [{ path: 'grows', code: 'NO_SPACE' }],
  });
  expect(b.tree()).toEqual({ grows: 'small', fits: 'fits' });

  execFileSync('mount', ['-o', 'remount,size=16m', b.root]);
  await expect.poll(() => b.tree()).toEqual(a.tree());
});

test('out of inotify watches, it falls back to scanning and names the watch limit', async () => {
  // A user namespace has a limit of its own, so the machine's is left alone.
  const prefix = [
    'unshare',
    '--user',
    '--map-root-user',
    'sh',
    '-c',
    'echo 5 >/proc/sys/user/max_inotify_watches && exec "$@"',
    'sh',
  ];
  const [a, b] = [new Served('A', { prefix }), new Served('B')];
  for (const dir of Object.keys(numbered(20, 'd'))) a.mkdir(dir);
  await pairServed(await a.start(), await b.start());
  await b.json('sync');
  expect((await a.json('status')).apps[0]).toMatchObject({
    problems: [],
    notices: [{ code: 'WATCH_LIMIT', message: expect.stringContaining('max_user_watches') }],
  });

  for (const dir of Object.keys(numbered(20, 'd'))) a.write(`${dir}/f`, dir);
  await expect.poll(() => b.tree()).toEqual(a.tree());
});
