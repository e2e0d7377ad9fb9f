import { spawnSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

// This file runs before anything is installed, so it imports only Node's own modules.

export const root = fileURLToPath(new URL('..', import.meta.url));

/** Runs a program in the project's root and returns its exit code. */
export function run(command, args, options = {}) {
  const env = { ...process.env, TURBO_TELEMETRY_DISABLED: '1', ...options.env };
  const shell = process.platform === 'win32' && (command === 'npm' || command === 'npx');
  return spawnSync(command, args, { cwd: root, stdio: 'inherit', shell, ...options, env }).status ?? 1;
}

export function hasProgram(name) {
  return (process.env.PATH ?? '').split(path.delimiter).some((dir) => existsSync(path.join(dir, name)));
}

// Standard output is left to the caller, which may be printing JSON there.
function runStep(args, failure) {
  if (run('npm', args, { stdio: ['ignore', 2, 2] }) === 0) return;
  console.error(failure);
  process.exit(1);
}

function isInstalled() {
  const installed = statSync(path.join(root, 'node_modules/.package-lock.json'), { throwIfNoEntry: false });
  const lock = statSync(path.join(root, 'package-lock.json'));
  return existsSync(path.join(root, 'node_modules/turbo')) && installed?.mtimeMs >= lock.mtimeMs;
}

export function build() {
  runStep(['run', '--silent', 'build'], 'Building Mirror failed; the cause is above.');
}

export function install() {
  console.error('Installing what Mirror needs. This happens once.');
  // An outer `npm install --global` or `--omit=dev` reaches this call through the environment.
  const flags = ['--ignore-scripts', '--include=dev', '--global=false', '--loglevel=error', '--no-audit', '--no-fund'];
  runStep(['ci', ...flags], 'Installing failed. Check the connection to the npm registry, then try again.');
}

export function installAndBuild() {
  if (!isInstalled()) install();
  build();
}
