import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { tempDir } from '../../packages/mirror-core/test/support/files.ts';
import { Served } from '../support/process.ts';

const checkout = fileURLToPath(new URL('../..', import.meta.url));
// `npm test` passes its own settings down, and a user's shell has none of them.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(config_(local_)?prefix|package|lifecycle)/.test(name)),
);
const run = async (cwd: string, program: string, ...args: string[]) =>
  (await promisify(execFile)(program, args, { cwd, env })).stdout;

async function expectToServe(source: string) {
  const dir = tempDir();
  fs.writeFileSync(path.join(dir, 'package.json'), '{}');
  await run(dir, 'npm', 'install', '--prefer-offline', '--no-audit', source);
  const device = new Served('Installed', { bin: path.join(dir, 'node_modules/.bin/mirror'), cwd: dir });
  device.write('f', 'content');
  await device.start();
  await device.json('sync');
  expect((await device.json('status')).apps).toMatchObject([{ files: 1, state: 'idle' }]);

  const script = /<script[^>]* src="([^"]+)"/.exec(await (await fetch(device.ui)).text())?.[1];
  const reply = await fetch(new URL(script!, device.ui));
  expect([reply.status, reply.headers.get('content-type')]).toEqual([200, expect.stringContaining('javascript')]);
}

test('installed from npm pack, mirror serve runs with its UI', { timeout: 600_000 }, async () => {
  const dir = tempDir();
  await run(checkout, 'npm', 'pack', '--pack-destination', dir);
  await expectToServe(path.join(dir, fs.readdirSync(dir)[0]!));
});

test('installed from a git URL, mirror serve runs with its UI', { timeout: 600_000 }, async () => {
  await expectToServe(`git+${pathToFileURL(checkout)}`);
});
