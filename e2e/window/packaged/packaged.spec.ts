import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect } from '@playwright/test';
import { expectFile, writeFiles } from '../support/files.ts';
import { repository } from '../support/programs.ts';
import { expectHeadline } from '../support/screens.ts';
import { pair, test } from '../support/world.ts';

test('the packaged app, far from the checkout’s modules, syncs a file each way', async ({ world }) => {
  const output = path.join(world.folder, 'release');
  execFileSync(process.execPath, [
    path.join(repository, 'scripts/package.mjs'),
    '--dir',
    `--config.directories.output=${output}`,
  ]);
  const unpacked = fs.readdirSync(output).find((name) => name.endsWith('-unpacked')) ?? '';
  const executable = path.join(output, unpacked, 'mirror-desktop');

  const laptop = await world.desktop('Laptop', {}, { executable }).start();
  // A large file takes another way in than small ones do.
  const long = 'A long story. '.repeat(700_000);
  const studio = await world.headless('Studio', { 'notes/a.txt': 'From the studio', 'notes/long.txt': long }).start();
  expect(await laptop.app.evaluate(({ app }) => app.isPackaged)).toBe(true);
  await pair(laptop, studio, 'notes');
  await expectFile(laptop.root, 'notes/a.txt', 'From the studio');
  await expectFile(laptop.root, 'notes/long.txt', long);
  writeFiles(laptop.root, { 'notes/b.txt': 'From the package' });
  await expectFile(studio.root, 'notes/b.txt', 'From the package');
  await expectHeadline(laptop.page, 'Everything is up to date');
});
