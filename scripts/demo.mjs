import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { chooseProgram, cli, launchAndWait } from './launch.mjs';
import { installAndBuild, root } from './workspace.mjs';

installAndBuild();
const program = await chooseProgram();
const playground = mkdtempSync(path.join(tmpdir(), 'mirror-demo-'));

function addSamples(folder) {
  mkdirSync(path.join(folder, 'notes'), { recursive: true });
  writeFileSync(path.join(folder, 'notes/Read me.txt'), 'Edit this file, then look at it on the other device.\n');
  writeFileSync(path.join(folder, 'notes/Shopping.md'), '- Bread\n- Olives\n- Lemons\n');
  cpSync(path.join(root, 'apps/desktop/icons/app.png'), path.join(folder, 'photos/Mirror.png'));
}

async function startDevice(name) {
  const folder = path.join(playground, name);
  const home = ['--home', path.join(playground, 'settings', name)];
  const loopback = ['--host', '127.0.0.1', '--port', '0', '--no-discovery'];
  const device = await launchAndWait(program, [...home, ...loopback, '--root', folder, '--name', name]);
  if (!device.ui) process.exit(1);
  const mirror = (...args) => JSON.parse(execFileSync(process.execPath, [cli, ...args, ...home, '--json']));
  return { ...device, name, folder, mirror };
}

addSamples(path.join(playground, 'Laptop'));
const laptop = await startDevice('Laptop');
const desktop = await startDevice('Desktop');
desktop.mirror('pair', laptop.mirror('invite').invite, '--apps', 'notes,photos');
desktop.mirror('sync');

console.log('\nTwo devices are paired. Change a file in one folder, and watch the other.\n');
for (const { name, folder, ui } of [laptop, desktop]) console.log(`${name}\n  Folder  ${folder}\n  Link    ${ui}\n`);
console.log('Press Ctrl+C to stop both. The folders are left for you to delete.');
await Promise.all([laptop.ended, desktop.ended]);
