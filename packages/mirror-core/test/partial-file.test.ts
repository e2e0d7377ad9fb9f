import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { DiskPool } from '../src/folder/disk/pool.ts';
import { PartialFile } from '../src/folder/partial-file.ts';
import { tempDir } from './support/files.ts';

const sha256 = (bytes: Buffer) => createHash('sha256').update(bytes).digest('hex');
const blocks = (count: number) => Array.from({ length: count }, (_, n) => Buffer.alloc(1_000_003, n + 1));

async function* arriving(parts: Buffer[], failure?: Error) {
  yield* parts;
  if (failure) throw failure;
}

function setUp() {
  const disk = new DiskPool(fileURLToPath(new URL('../dist/disk-worker.mjs', import.meta.url)));
  onTestFinished(() => disk.close());
  return { disk, file: `${tempDir()}/download.part` };
}

test.each([0, 1, 21])('%d blocks get the hash of what is on disk', async (count) => {
  const { disk, file } = setUp();
  const partial = await PartialFile.open(file, disk);
  await partial.append(arriving(blocks(count)));
  expect(await partial.finish()).toBe(sha256(Buffer.concat(blocks(count))));
  await partial.close();
  expect(sha256(fs.readFileSync(file))).toBe(sha256(Buffer.concat(blocks(count))));
});

test('a download that is cut keeps what arrived, and its hash covers both halves', async () => {
  const { disk, file } = setUp();
  const all = blocks(20);
  const first = await PartialFile.open(file, disk);
  await expect(first.append(arriving(all.slice(0, 11), new Error('cut')))).rejects.toThrow('cut');
  await first.close();
  const second = await PartialFile.open(file, disk);
  expect(second.size).toBe(11 * 1_000_003);
  await second.append(arriving(all.slice(11)));
  expect(await second.finish()).toBe(sha256(Buffer.concat(all)));
  await second.close();
});

test('with its hashing thread gone, a download fails and can be opened again', async () => {
  const { disk, file } = setUp();
  const partial = await PartialFile.open(file, disk);
  await partial.append(arriving(blocks(1)));
  await disk.close();
  await expect(partial.finish()).rejects.toMatchObject({ code: 'STOPPING' });
  await partial.close();
  const again = await PartialFile.open(file, setUp().disk);
  expect(await again.finish()).toBe(sha256(Buffer.concat(blocks(1))));
  await again.close();
});
