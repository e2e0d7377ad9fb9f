import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { APP, expectIdle, pair, startOne, startPair, type TestDevice } from '../support/devices.ts';
import { numbered } from '../support/files.ts';
import { diffWith, filesIn, scan } from './support.ts';

const QUIET = { files_added: 0, files_modified: 0, files_deleted: 0, bytes_transferred: 0 };

async function collectors(ours: Record<string, string>, theirs: Record<string, string>, live = false) {
  const [a, b] = await Promise.all([startOne('A'), startOne('B')]);
  a.writeAll(ours);
  b.writeAll(theirs);
  if (!live) await Promise.all([a.api.pause(), b.api.pause()]);
  await pair(a, b, 'collect');
  await a.api.peers.style({ peer: 'B', app: APP, style: 'collect' });
  await a.sync();
  return [a, b] as const;
}

const conflictsOn = async (device: TestDevice) => (await device.api.conflicts.list()).map(({ path }) => path);

test('a phone is emptied into a library, which is then reorganised', async () => {
  const roll = { ...numbered(30, 'DCIM/IMG_'), 'DCIM/clip.mp4': randomBytes(3 << 20) };
  const [phone, library] = await startPair(roll, { style: 'collect', live: true });
  expect(library.tree()).toEqual(phone.tree());
  const phoneBefore = phone.tree();

  library.move('DCIM', 'Holiday');
  library.remove('Holiday/IMG_1');
  await scan(library);
  library.write('Holiday/IMG_2', 'retouched');
  await library.stop();
  fs.rmSync(`${library.home}/index`, { recursive: true });
  await library.start();
  const sorted = library.tree();
  expect(await library.sync()).toMatchObject(QUIET);
  expect(await diffWith(library, phone)).toMatchObject({
    'DCIM/IMG_0': 'moved Holiday/IMG_0',
    'DCIM/IMG_1': 'deletedHere',
    'DCIM/IMG_2': 'changedHere Holiday/IMG_2',
  });
  expect(phone.tree()).toEqual(phoneBefore);

  // No deletion reaches a collector, so emptying the phone needs no confirmation.
  phone.remove('DCIM');
  await phone.sync();
  expect(library.tree()).toEqual(sorted);
  phone.write('DCIM/IMG_0', 'the name is used again');
  await expect.poll(() => library.read('DCIM/IMG_0')).toBe('the name is used again');
  expect(library.read('Holiday/IMG_0')).toBe('DCIM/IMG_ 0');
  await expectIdle(phone, library);
});

test('two relatives collect from each other with no echo', async () => {
  const [ann, bob] = await collectors({ 'IMG.jpg': 'ann', shared: 'both' }, { 'IMG.jpg': 'bob', ours: 'both' }, true);
  expect(filesIn(ann)).toEqual({ 'IMG.jpg': 'ann', 'IMG (2).jpg': 'bob', shared: 'both' });
  expect(filesIn(bob)).toEqual({ 'IMG.jpg': 'bob', 'IMG (2).jpg': 'ann', ours: 'both' });

  ann.move('IMG (2).jpg', 'from Bob.jpg');
  bob.remove('IMG (2).jpg');
  expect(await ann.sync()).toMatchObject(QUIET);
  bob.write('IMG.jpg', 'bob, cropped');
  await expect.poll(() => ann.read('from Bob.jpg')).toBe('bob, cropped');
  await expectIdle(ann, bob);
  await bob.restart();
  expect(await bob.sync()).toMatchObject(QUIET);
  expect(filesIn(ann)).toEqual({ 'IMG.jpg': 'ann', 'from Bob.jpg': 'bob, cropped', shared: 'both' });
  expect(filesIn(bob)).toEqual({ 'IMG.jpg': 'bob, cropped', ours: 'both' });
});

test('the same documents, filed differently on two computers, are edited on both', async () => {
  const [a, b] = await collectors(
    { 'tax/2020': 'tax', 'cv.txt': 'cv', 'plan.txt': 'plan' },
    { 'money/return': 'tax', 'job/cv.txt': 'cv', 'job/plan.txt': 'plan' },
  );
  a.writeAll({ 'tax/2020': 'tax by A', 'plan.txt': 'plan by A' });
  b.writeAll({ 'job/cv.txt': 'cv by B', 'job/plan.txt': 'plan by B' });
  expect(await diffWith(a, b)).toEqual({
    'money/return': 'changedHere tax/2020',
    'job/cv.txt': 'changedThere cv.txt',
    'job/plan.txt': 'conflict plan.txt',
  });
  const { changes } = await a.api.sync({ dryRun: true });
  expect(changes?.map(({ device, action }) => `${device} ${action}`).sort()).toEqual([
    'A conflict',
    'A modified',
    'B conflict',
    'B modified',
  ]);
  expect(a.read('cv.txt')).toBe('cv');
  expect((await a.peer(b)).apps[APP]).toMatchObject({ state: 'outOfSync', incoming: { files: 2 } });

  expect(await a.sync()).toMatchObject({ files_modified: 2, files_added: 2 });
  expect([await conflictsOn(a), await conflictsOn(b)]).toEqual([['plan.txt'], ['job/plan.txt']]);
  expect(await a.api.conflicts.list()).toMatchObject([{ other: { device: 'B' } }]);
  await a.api.conflicts.resolve({ app: APP, path: 'plan.txt', keep: 'other' });
  await b.api.conflicts.resolve({ app: APP, path: 'job/plan.txt', keep: 'current' });
  expect(await a.sync()).toMatchObject(QUIET);
  a.write('plan.txt', 'plan, agreed');
  await a.sync();
  expect(filesIn(a)).toEqual({ 'tax/2020': 'tax by A', 'cv.txt': 'cv by B', 'plan.txt': 'plan, agreed' });
  expect(filesIn(b)).toEqual({ 'money/return': 'tax by A', 'job/cv.txt': 'cv by B', 'job/plan.txt': 'plan, agreed' });
});

test('a photo that two phones both have is collected once', async () => {
  const [library, ...phones] = await Promise.all([startOne('Library'), startOne('One'), startOne('Two')]);
  await library.api.pause();
  const video = randomBytes(2 << 20);
  for (const phone of phones) {
    phone.writeAll({ [`${phone.name}.mp4`]: video, [`${phone.name}.jpg`]: 'shared', 'IMG.jpg': phone.name });
    await pair(phone, library, 'collect');
  }
  await library.sync();
  expect(library.contents()).toEqual([...phones[0].contents(), 'Two'].sort());
});

test('a file that cannot be collected is a listed problem, and the rest arrives', async () => {
  const [a, b] = await startPair({}, { style: 'collect', live: true, b: { diskRules: { windowsNames: true } } });
  a.writeAll({ 'what?': 'odd', fine: 'fine' });
  expect((await b.api.sync()).errors.join()).toContain('Windows does not allow');
  expect(filesIn(b)).toEqual({ fine: 'fine' });
  await expect.poll(async () => (await b.peer(a)).apps[APP]?.state).toBe('error');
  a.move('what?', 'what');
  await expect.poll(() => b.read('what')).toBe('odd');
  await expectIdle(a, b);
  await expect(diffWith(a, b)).rejects.toThrow('takes nothing from B');
});
