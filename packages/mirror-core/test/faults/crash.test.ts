import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { APP, assets, startPair, type TestDevice } from '../support/devices.ts';
import { Dir, numbered, tempDir } from '../support/files.ts';
import { modes } from '../support/modes.ts';
import { needs } from '../support/system.ts';

/** Without its modules the worker takes the portable way, in which every call is seen. */
function crashingAssets(stopAfter: number, isNative: boolean) {
  const dir = new Dir(tempDir());
  if (isNative) fs.symlinkSync(path.join(assets, '../../../node_modules'), dir.at('node_modules'));
  fs.copyFileSync(path.join(assets, 'disk-worker.mjs'), dir.at('real-worker.mjs'));
  fs.copyFileSync(fileURLToPath(new URL('../support/crashing-worker.mjs', import.meta.url)), dir.at('disk-worker.mjs'));
  dir.writeAll({ 'stop-after': `${stopAfter}`, calls: '' });
  const calls = (): string[][] =>
    dir
      .read('calls')!
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line));
  return { root: dir.root, calls };
}

async function syncUntil(device: TestDevice, stopAfter: number, isNative = false) {
  const crashing = crashingAssets(stopAfter, isNative);
  device.options.assets = crashing.root;
  await device.restart();
  await device.api.sync();
  await device.stop();
  device.options.assets = assets;
  return crashing.calls();
}

/** One of each thing that the apply step does, stopped on B after that many calls. */
async function interrupted(stopAfter: number) {
  needs('posix');
  const [a, b] = await startPair({
    replaced: 'old',
    'dir/deleted': 'doomed',
    moved: 'moving',
    both: 'start',
    type: 'a file',
    mode: 'mode',
  });
  a.writeAll({ replaced: 'new', 'new/added': 'added' });
  a.write('both', 'winner', new Date('2030-01-01'));
  b.write('both', 'loser');
  a.remove('dir');
  a.move('moved', 'renamed');
  a.remove('type');
  a.mkdir('type');
  fs.symlinkSync('replaced', a.at('link'));
  fs.chmodSync(a.at('mode'), 0o600);
  // B only receives, so that it alone meets the conflict and every run makes the same calls.
  await a.api.peers.style({ peer: 'B', app: APP, style: 'sendOnly' });
  const [theirs, before] = [a.tree(), b.tree()];
  return { a, b, theirs, before, calls: await syncUntil(b, stopAfter) };
}

test('content is flushed before it gets a real name, and its directory afterwards', async () => {
  const { b, calls } = await interrupted(1000);
  const flushes = (file: string) =>
    calls.flatMap(([call, flushed], at) => (call === 'fsync' && path.resolve(flushed!) === file ? [at] : []));
  const placed = [...calls.entries()].filter(([, [call]]) => call === 'link' || call === 'rename');
  const staged = placed.filter(([, [, from, to]]) => from!.includes('.mirror/tmp') && to !== b.at('link'));
  expect(staged).toHaveLength(3);
  for (const [at, [, from]] of staged) expect(flushes(from!)[0]).toBeLessThan(at);
  for (const [at, [, , to]] of placed) expect(flushes(path.dirname(to!)).at(-1)).toBeGreaterThan(at);
});

test('stopped after each call of the apply step in turn, a device loses nothing and recovers', {
  timeout: 600_000,
}, async () => {
  for (let stopAfter = 1, finished = false; !finished; stopAfter++) {
    const { a, b, theirs, before, calls } = await interrupted(stopAfter);
    const context = `stopped after call ${stopAfter}: ${calls.at(-1)}`;
    finished = calls.length < stopAfter;
    if (finished) expect(stopAfter).toBeGreaterThan(30);

    for (const [name, content] of Object.entries(b.tree())) {
      expect(name.includes('.conflict-') ? ['loser'] : [before[name], theirs[name]], context).toContain(content);
    }
    expect(b.contents(), context).toEqual(expect.arrayContaining(['loser', 'moving', 'mode']));
    expect(b.has('replaced'), context).toBe(true);

    await b.start();
    await a.api.peers.style({ peer: 'B', app: APP, style: 'sendReceive' });
    await a.sync();
    const [copy = ''] = Object.keys(b.tree()).filter((name) => name.includes('.conflict-'));
    expect([a.tree(), b.tree()], context).toEqual([
      { ...theirs, [copy]: 'loser' },
      { ...theirs, [copy]: 'loser' },
    ]);
    expect(fs.statSync(b.at('mode')).mode & 0o777, context).toBe(0o600);
    expect(new Dir(b.at('.mirror/archive')).contents(), context).toEqual(
      expect.arrayContaining(['old', 'doomed', 'a file']),
    );
    await Promise.all([a.stop(), b.stop()]);
  }
});

test('stopped while whole directories are put in place, a device loses nothing and recovers', async () => {
  needs('linux');
  const seen = new Set<string>();
  for (let stopAfter = 1, finished = false; !finished; stopAfter++) {
    const [a, b] = await startPair(numbered(70, 'old/f'));
    a.move('old', 'renamed');
    a.writeAll(numbered(70, 'new/f'));
    const [theirs, theirModes, before] = [a.tree(), modes(a), b.tree()];
    const calls = await syncUntil(b, stopAfter, true);
    const context = `stopped after call ${stopAfter}: ${calls.at(-1)}`;
    finished = calls.length < stopAfter;
    seen.add(['old', 'renamed', 'new'].map((dir) => (b.has(dir) ? fs.readdirSync(b.at(dir)).length : 0)).join());
    for (const [name, content] of Object.entries(b.tree()))
      expect([before[name], theirs[name]], context).toContain(content);

    await b.start();
    await a.sync();
    expect([a.tree(), b.tree()], context).toEqual([theirs, theirs]);
    expect([modes(a), modes(b)], context).toEqual([theirModes, theirModes]);
    await Promise.all([a.stop(), b.stop()]);
  }
  // A directory has all its files or none.
  expect([...seen]).toEqual(expect.arrayContaining(['70,0,0', '0,70,70']));
  for (const counts of seen) expect(counts).toMatch(/^(70,0|0,70),7?0$/);
});
