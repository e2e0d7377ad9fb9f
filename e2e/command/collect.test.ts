import { expect, test } from 'vitest';
import { Dir, numbered, tempDir } from '../../packages/mirror-core/test/support/files.ts';
import { APP, pairServed, Served } from '../support/process.ts';

test('import, diff and duplicates speak to people and to scripts', async () => {
  const [library, phone] = await Promise.all([new Served('Library').start(), new Served('Phone').start()]);
  const card = new Dir(tempDir());
  card.writeAll({ 'a.jpg': 'a', 'b.jpg': 'b' });
  library.writeAll({ old: 'a', older: 'a' });
  expect(await library.json('diff', card.root, '--app', APP)).toMatchObject([
    { path: 'a.jpg', status: 'moved', local_path: 'old' },
    { path: 'b.jpg', status: 'new' },
    { path: 'older', status: 'onlyHere' },
  ]);
  const { stdout } = await library.run('import', card.root, '--app', APP, '--into', 'Trip');
  expect(stdout).toMatch(/new +b\.jpg +Trip\/b\.jpg/);
  expect(stdout).toContain('Done: 1 file copied (1 B).');
  expect(await library.json('duplicates', APP)).toMatchObject([{ paths: ['old', 'older'] }]);

  await library.control.call('pause');
  phone.writeAll({ 'c.jpg': 'b' });
  await pairServed(phone, library, `${APP}:collect`);
  expect(await library.json('diff', 'Phone', '--app', APP)).toContainEqual(
    expect.objectContaining({ path: 'c.jpg', status: 'moved', local_path: 'Trip/b.jpg' }),
  );
  const unknown = await library.run('diff', 'Tablet', '--app', APP);
  expect(unknown).toMatchObject({ code: 1, stderr: expect.stringMatching(/no folder at .*No paired device/) });
});

test('an import that is killed midway carries on, and nothing comes twice', async () => {
  const library = await new Served('Library').start();
  const card = new Dir(tempDir());
  card.writeAll(numbered(1500));
  const importing = library.run('import', card.root, '--app', APP);
  await expect.poll(() => library.has('f0'), { interval: 1 }).toBe(true);
  await library.stop('SIGKILL');
  await importing;
  library.move('f0', 'sorted');
  await library.start();
  await library.json('import', card.root, '--app', APP);
  expect(library.contents()).toEqual(card.contents());
  expect(library.has('f0')).toBe(false);
});
