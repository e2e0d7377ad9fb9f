import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { root } from './workspace.mjs';

const require = createRequire(path.join(root, 'apps/desktop/package.json'));

// Editors built on Electron leave this set, and it would turn ours into plain Node.
delete process.env.ELECTRON_RUN_AS_NODE;

/** Chromium's sandbox refuses to run as root. */
export const sandboxFlags = process.getuid?.() === 0 ? ['--no-sandbox'] : [];

function isDownloaded() {
  const folder = path.dirname(require.resolve('electron'));
  const note = path.join(folder, 'path.txt');
  return existsSync(note) && existsSync(path.join(folder, 'dist', readFileSync(note, 'utf8')));
}

async function download() {
  // Behind a firewall that drops packets, the installer would wait for minutes. Its cache may still serve.
  const source = process.env.ELECTRON_MIRROR ?? 'https://github.com/electron/electron/releases';
  const answer = await fetch(source, { method: 'HEAD', signal: AbortSignal.timeout(3000) }).catch(() => null);
  const patient = answer !== null || process.env.ELECTRON_GET_USE_PROXY;
  if (patient) console.error('Downloading Electron. This happens once.');
  const options = patient ? { stdio: ['ignore', 2, 2] } : { stdio: 'ignore', timeout: 4000 };
  return spawnSync(process.execPath, [require.resolve('electron/install.js')], options).status === 0;
}

/** `{ executable }` of an Electron that can open a window here, or `{ missing }` with the reason. */
export async function findElectron() {
  if (process.platform === 'linux' && !process.env.DISPLAY && !process.env.WAYLAND_DISPLAY) {
    return { missing: 'There is no display' };
  }
  if (!process.env.ELECTRON_OVERRIDE_DIST_PATH && !isDownloaded() && !(await download())) {
    return { missing: 'Electron could not be downloaded' };
  }
  // A missing library, a dead display or a forbidden sandbox shows only when Electron starts.
  const executable = require('electron');
  const probe = path.join(root, 'scripts/electron-probe.cjs');
  const trial = spawnSync(executable, [...sandboxFlags, probe], {
    encoding: 'utf8',
    timeout: 30_000,
    killSignal: 'SIGKILL',
  });
  if (trial.status === 0) return { executable };
  const cause =
    trial.error?.message ??
    trial.stderr
      .trim()
      .split('\n')
      .at(-1)
      .replace(/^\[.*?\] /, '');
  return { missing: `Electron cannot start here (${cause})` };
}
