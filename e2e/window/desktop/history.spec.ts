import fs from 'node:fs';
import path from 'node:path';
import { expect } from '@playwright/test';
import { expectFile, writeFiles } from '../support/files.ts';
import { checkScreen, click, row, visit } from '../support/screens.ts';
import { laptopAndStudio, test } from '../support/world.ts';

test('History finds and restores files and folders, and Activity says what happened', async ({ world }) => {
  const files = {
    'notes/essay.txt': 'First draft',
    'notes/trips/rome/day1.txt': 'Forum',
    'notes/trips/oslo.txt': 'Fjord',
  };
  const { laptop, studio } = await laptopAndStudio(world, files);
  const { page } = laptop;
  writeFiles(studio.root, { 'notes/essay.txt': 'Second draft' });
  fs.rmSync(path.join(studio.root, 'notes/trips'), { recursive: true });
  await laptop.api.sync.mutate({});

  await visit(page, 'Activity');
  await expect(row(page, 'Changes', 'essay.txt').first()).toContainText('Changed on Studio');
  await checkScreen(page, 'activity');
  await page.getByRole('searchbox').fill('oslo');
  await expect(row(page, 'Changes', '')).toHaveText([/oslo.txtDeleted on Studio/, /oslo.txtAdded on Studio/]);
  await page.getByRole('tab', { name: 'Log' }).click();
  await page.getByRole('searchbox').fill('Studio');
  await expect(row(page, 'Log', 'Studio').first()).toBeVisible();
  await checkScreen(page, 'log');

  await visit(page, 'History');
  await expect(row(page, 'Versions', '')).toHaveCount(3);
  await checkScreen(page, 'history');
  await page.getByRole('searchbox').fill('essay');
  await expect(row(page, 'Versions', '')).toHaveText([/essay.txtReplaced/]);
  await click(page, 'Restore');
  await expectFile(studio.root, 'notes/essay.txt', 'First draft');

  await page.getByRole('searchbox').clear();
  await click(page, 'trips/rome');
  await click(page.getByRole('navigation', { name: 'Folder' }), 'trips');
  await expect(row(page, 'Versions', '')).toHaveCount(2);
  await click(page, 'Restore this folder…');
  await click(page.getByRole('dialog'), 'Restore');
  await expectFile(studio.root, 'notes/trips/rome/day1.txt', 'Forum');
  await expectFile(studio.root, 'notes/trips/oslo.txt', 'Fjord');
});

test('a history of 100,000 files draws only the rows in view, and the keyboard reaches its end', async ({ world }) => {
  const laptop = await world.desktop('Laptop', { 'notes/a.txt': 'A' }).start();
  const stamp = new Date().toISOString().replace(/[-:]/g, '');
  for (let box = 0; box < 100; box++) {
    const folder = path.join(laptop.root, `notes/.mirror/archive/${stamp}-00-deleted/box-${box}`);
    writeFiles(folder, { '0.txt': '' });
    // Links, because they are several times quicker to make than files.
    for (let n = 1; n < 1000; n++) fs.linkSync(path.join(folder, '0.txt'), path.join(folder, `${n}.txt`));
  }
  const { page } = laptop;
  await visit(page, 'History');
  const rows = row(page, 'Versions', '');
  await expect(rows.first()).toHaveAttribute('aria-setsize', '100000');
  await page.getByRole('region', { name: 'Versions' }).press('End');
  await expect(rows.last()).toHaveAttribute('aria-posinset', '100000');
  expect(await rows.count()).toBeLessThan(40);
});
