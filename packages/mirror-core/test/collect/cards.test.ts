import { expect, onTestFinished, test, vi } from 'vitest';
import { DiskPool } from '../../src/folder/disk/pool.ts';
import { startOne } from '../support/devices.ts';
import type { Dir } from '../support/files.ts';
import { card, importFrom } from './support.ts';

/** Makes a folder look like a FAT card, with coarse times and new inodes at each look. Returns the paths read. */
function asCard(slot: Dir) {
  const reads: string[] = [];
  let inode = 0;
  const coarsen = (value: unknown): void => {
    if (typeof value !== 'object' || value === null) return;
    if ('ctime' in value && 'mtime' in value) Object.assign(value, { ctime: Number(value.mtime) + 10, ino: ++inode });
    else Object.values(value).forEach(coarsen);
  };
  const { run } = DiskPool.prototype;
  const spy = vi.spyOn(DiskPool.prototype, 'run').mockImplementation(async function (this: DiskPool, job, ...args) {
    const result = await run.call(this, job, ...args);
    if (args[0] !== slot.root) return result;
    if (job === 'hashFiles') reads.push(...(args[1] as string[]));
    coarsen(result);
    return result;
  });
  onTestFinished(() => spy.mockRestore());
  return reads;
}

/** Photos of one size, each taken so many seconds after a camera with no clock was switched on. */
function shoot(slot: Dir, roll: string, seconds: number[]) {
  for (const [n, second] of seconds.entries())
    slot.write(`IMG_${n}.RAW`, `${roll} ${n}`, new Date(Date.UTC(2000, 0, 1, 0, 0, second)));
}

const times = (count: number, at: (n: number) => number) => Array.from({ length: count }, (_, n) => at(n));

test.each([
  ['its only photo', [14], [14]],
  ['some of many photos', times(29, (n) => 2 + 2 * n), times(29, (n) => (n < 12 ? 2 : 4) + 2 * n)],
  ['every photo, all with one time', times(12, () => 2), times(12, () => 2)],
])('a second card is read when it matches the first in the name, size and time of %s', async (_, first, second) => {
  const [library, slot] = [await startOne(), card({})];
  asCard(slot);
  shoot(slot, 'A', first);
  await importFrom(library, slot);
  shoot(slot, 'B', second);
  await importFrom(library, slot);
  expect(library.contents()).toHaveLength(first.length + second.length);
});

test('a card that comes back with new inodes has only its new photos read', async () => {
  const [library, slot] = [await startOne(), card({})];
  const reads = asCard(slot);
  shoot(
    slot,
    'A',
    times(20, (n) => 2 + 2 * n),
  );
  await importFrom(library, slot);
  await library.restart();
  reads.length = 0;
  await importFrom(library, slot);
  expect(reads).toEqual([]);
  slot.remove('IMG_3.RAW');
  slot.write('IMG_20.RAW', 'later', new Date(Date.UTC(2000, 0, 1, 0, 0, 50)));
  await importFrom(library, slot);
  expect(reads).toEqual(['IMG_20.RAW']);
});
