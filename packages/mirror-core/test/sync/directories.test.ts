import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { stageFiles } from '../../src/folder/disk/stage.ts';
import type { Folder } from '../../src/folder/folder.ts';
import { textKey } from '../../src/folder/index/keys.ts';
import type { Task } from '../../src/folder/index/peer-entries.ts';
import { Staging } from '../../src/folder/staging.ts';
import { EMPTY_HASH } from '../../src/model/lineage.ts';
import { parentOf } from '../../src/model/paths.ts';
import { arrivalBatches } from '../../src/sync/task-order.ts';
import { APP, expectIdle, startPair } from '../support/devices.ts';
import { Dir, numbered, tempDir } from '../support/files.ts';
import { chmod, modes } from '../support/modes.ts';
import { needs } from '../support/system.ts';
import { isInstalled } from '../support/tools.ts';

// Enough files for a directory to be put in place whole.
const MANY = 70;
const NOTHING_NEW = { files_added: 0, files_modified: 0, files_deleted: 0 };
const inode = (dir: Dir, path: string) => fs.statSync(dir.at(path)).ino;

test('batches hold each task once, and a directory before what is in it', () => {
  const path = fc.array(fc.constantFrom('a', 'a b', 'b', 'c'), { minLength: 1, maxLength: 4 });
  const property = fc.property(fc.array(fc.tuple(path, fc.boolean(), fc.nat(2 << 20))), (drawn) => {
    const tasks = new Map<string, Task>();
    for (const [names, isFile, size] of drawn)
      tasks.set(names.join('/'), isFile ? [names.join('/'), 'file', size] : [names.join('/'), 'directory', 0]);
    const listed = [...tasks.values()].sort(([a], [b]) => (textKey(a) < textKey(b) ? -1 : 1));
    const batches = [...arrivalBatches(listed)];
    const order = batches.flat().map(([name]) => name);
    expect(batches).not.toContainEqual([]);
    expect([...order].sort()).toEqual([...tasks.keys()].sort());
    for (const [at, name] of order.entries())
      for (let dir = parentOf(name); dir !== ''; dir = parentOf(dir)) expect(order.indexOf(dir)).toBeLessThan(at);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('new directories arrive whole, with their modes and times, and leave nothing behind', async () => {
  needs('posix');
  const [a, b] = await startPair({ known: 'here already' });
  a.writeAll({ ...numbered(MANY, 'new/f'), ...numbered(MANY, 'new/in/f'), ...numbered(MANY, 'closed/f') });
  a.writeAll({ 'new/empty': '', 'new/copy': 'here already', 'new/large': Buffer.alloc(2 << 20, 'x') });
  a.write('new/old', 'old', new Date('2020-02-03T04:05:06.789Z'));
  a.mkdir('new/nothing');
  fs.symlinkSync('old', a.at('new/link'));
  chmod(a, { new: '750', 'new/in': '775', 'new/f1': '666', 'new/f2': '400', closed: '555' });

  await b.sync();
  expect(b.tree()).toEqual(a.tree());
  expect(modes(b)).toEqual(modes(a));
  expect(fs.statSync(b.at('new/old')).mtime.toISOString()).toBe('2020-02-03T04:05:06.789Z');
  expect(fs.readdirSync(b.at('.mirror/tmp'))).toEqual([]);
  expect(await b.sync()).toMatchObject(NOTHING_NEW);
});

test("a new directory gets the setgid bit of the one that it is made in, and not the folder's", async () => {
  needs('linux');
  const [a, b] = await startPair({ 'shared/f': '1', 'plain/f': '2' });
  chmod(b, { shared: '2755' });
  a.writeAll(numbered(MANY, 'shared/new/f'));
  await b.sync();
  chmod(b, { '.mirror/tmp': '2700' });
  a.writeAll(numbered(MANY, 'plain/new/f'));
  await b.sync();
  expect(b.tree()).toEqual(a.tree());
  expect(modes(b)).toMatchObject({ 'shared/new': '2755', 'plain/new': '755' });
});

test.runIf(isInstalled('setfacl'))('a new directory gets the default ACL of the one that it is made in', async () => {
  const [a, b] = await startPair({ 'shared/f': '1' });
  execFileSync('setfacl', ['--default', '--modify', 'other::x', b.at('shared')]);
  a.writeAll(numbered(MANY, 'shared/new/f'));
  await b.sync();
  expect(execFileSync('getfacl', ['-np', b.at('shared/new')]).toString()).toContain('default:other::--x');
});

test('a renamed directory is the same one on the other device, and is still watched', async () => {
  needs('linux');
  const [a, b] = await startPair({ ...numbered(MANY, 'old/one/f'), ...numbered(MANY, 'old/two/f') }, { live: true });
  const before = [inode(b, 'old/one'), inode(b, 'old/two')];
  await b.api.pause();
  a.move('old', 'new');
  expect(await b.sync()).toMatchObject({ bytes_transferred: 0 });
  expect(b.tree()).toEqual(a.tree());
  expect([inode(b, 'new/one'), inode(b, 'new/two')]).toEqual(before);

  await b.api.resume();
  await expectIdle(a, b);
  b.write('new/one/f1', 'edited');
  await expect.poll(() => a.read('new/one/f1')).toBe('edited');
  expect(a.has('old')).toBe(false);
});

test('a renamed directory takes along no file that a rule hides at its old name', async () => {
  const [a, b] = await startPair({ ...numbered(MANY, 'old/f'), '.mirrorignore': '/old/secret\n' });
  b.write('old/secret', 'private');
  a.move('old', 'new');
  await b.sync();
  await b.sync();
  expect(b.read('old/secret')).toBe('private');
  expect([a.read('new/f1'), b.read('new/f1')]).toEqual(['old/f 1', 'old/f 1']);
  expect(a.contents()).not.toContain('private');
});

test.each([
  ['*.log\nbuild/\r\n# a/b\n', [], true],
  ['/old/secret\n', [], false],
  ['old\\secret\n', [], false],
  ['', ['old/secret'], false],
])(
  'with the rules %j, and %j for the peer, a program that works in a renamed directory follows it: %s',
  async (rules, forPeer, follows) => {
    needs('posix');
    const [a, b] = await startPair({ ...numbered(MANY, 'old/f'), '.mirrorignore': rules });
    await b.api.peers.ignore({ peer: 'A', app: APP, patterns: forPeer });
    // Open, so that its inode cannot be given to another directory.
    const fd = fs.openSync(b.at('old'), 'r');
    onTestFinished(() => fs.closeSync(fd));
    a.move('old', 'new');
    await b.sync();
    expect(b.tree()).toEqual(a.tree());
    expect(inode(b, 'new') === fs.fstatSync(fd).ino).toBe(follows);
  },
);

test('a directory that is moved into a setgid one gets its bit, and a chmod on the way arrives', async () => {
  needs('linux');
  const [a, b] = await startPair({ ...numbered(MANY, 'one/f'), ...numbered(MANY, 'two/f'), 'shared/f': '1' });
  chmod(b, { shared: '2755' });
  a.move('one', 'shared/one');
  a.move('two', 'three');
  chmod(a, { 'three/f1': '600' });
  await b.sync();
  expect(b.tree()).toEqual(a.tree());
  expect(modes(b)).toMatchObject({ 'shared/one': '2755', 'three/f1': '600' });
});

/** Staging for `new/f`, in a folder of its own. */
function stagingInBays() {
  const dir = new Dir(tempDir());
  dir.mkdir('.mirror/tmp');
  const folder = {
    place: { root: dir.root },
    tmp: dir.at('.mirror/tmp'),
    rules: { keepsModes: true },
    disk: { run: (_job: string, ...args: Parameters<typeof stageFiles>) => stageFiles(...args) },
  };
  const staging = new Staging(folder as unknown as Folder);
  const add = () =>
    staging.withBays(['new'], MANY).add([{ entry: { path: 'new/f', hash: EMPTY_HASH, size: 0 }, from: 0 }]);
  return { dir, staging, add };
}

test('a file that is staged twice stays in its first bay, which may be on its way into place', async () => {
  needs('linux');
  const { dir, staging, add } = stagingInBays();
  await add();
  const first = staging.fileAt('new/f')!;
  await add();
  expect([staging.fileAt('new/f') === first, fs.existsSync(first)]).toEqual([false, true]);
  await staging.discard();
  expect(fs.readdirSync(dir.at('.mirror/tmp'))).toEqual([]);
});

test('staging does not bring back a folder that has gone missing', async () => {
  const { dir, add } = stagingInBays();
  dir.remove('.mirror');
  expect(await add()).toMatchObject([{ path: 'new/f' }]);
  expect(fs.readdirSync(dir.root)).toEqual([]);
});

test('an edit in a directory that was renamed elsewhere is kept', async () => {
  const [a, b] = await startPair(numbered(MANY, 'old/f'));
  b.write('old/f1', 'edited');
  a.move('old', 'new');
  await b.sync();
  expect(b.tree()).toEqual(a.tree());
  expect([a.read('old/f1'), a.read('new/f1'), a.read('new/f2')]).toEqual(['edited', 'old/f 1', 'old/f 2']);
});

test('a directory that all files moved out of stays, if it was not deleted', async () => {
  const [a, b] = await startPair(numbered(MANY, 'old/f'));
  const before = inode(b, 'old');
  a.mkdir('new');
  for (const name of Object.keys(numbered(MANY))) a.move(`old/${name}`, `new/${name}`);
  await b.sync();
  expect(b.tree()).toEqual(a.tree());
  expect(inode(b, 'old')).toBe(before);
});

test('reading a file to send it leaves its access time alone', async () => {
  needs('linux');
  const [a, b] = await startPair();
  const then = new Date('2020-01-01');
  a.write('photo', 'pixels', then);
  await b.sync();
  expect([b.read('photo'), fs.statSync(a.at('photo')).atime]).toEqual(['pixels', then]);
});
