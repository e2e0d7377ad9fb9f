import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { hasProgram, installAndBuild, root, run } from './workspace.mjs';

// `npm test` runs every suite that this machine can, and `npm test -- core lan` only those named.
// With MIRROR_REQUIRE_ALL_SUITES set, a suite that cannot run is a failure.

const node = process.execPath;
const vitest = (project) => [node, 'node_modules/vitest/vitest.mjs', 'run', '--project', project];
const playwright = (project) => [
  node,
  'node_modules/@playwright/test/cli.js',
  'test',
  '-c',
  'e2e/playwright.config.ts',
  '--project',
  project,
];
const onLan = (hosts, command) => [node, 'e2e/support/lan.mjs', String(hosts), ...command];
const succeeds = (command, ...args) =>
  spawnSync(command, args, { cwd: root, stdio: 'ignore', timeout: 120_000 }).status === 0;

function hasElectron() {
  const dist = process.env.ELECTRON_OVERRIDE_DIST_PATH ?? path.join(root, 'node_modules/electron/dist');
  return existsSync(dist) || succeeds(node, 'node_modules/electron/install.js');
}

const NEEDS = {
  'root on Linux': () => process.getuid?.() === 0 && succeeds('unshare', '--net', '--mount', 'true'),
  iproute2: () => hasProgram('ip'),
  nftables: () => hasProgram('nft'),
  'nginx, Caddy and OpenSSL': () => ['nginx', 'caddy', 'openssl'].every(hasProgram),
  systemd: () => hasProgram('systemd-analyze'),
  'a display (Xvfb)': () => hasProgram('xvfb-run'),
  'a browser (Chromium)': () => ['chromium', 'chromium-browser', 'google-chrome'].some(hasProgram),
  "Electron's binary": hasElectron,
};
const LAN = ['root on Linux', 'iproute2'];
const WINDOW = [...LAN, 'a display (Xvfb)', "Electron's binary"];

const SUITES = [
  { name: 'core', needs: [], command: vitest('core') },
  { name: 'command', needs: [], command: vitest('command') },
  { name: 'service', needs: ['systemd'], command: vitest('service') },
  { name: 'install', needs: [], command: vitest('install') },
  { name: 'root', needs: ['root on Linux'], command: ['unshare', '--mount', ...vitest('root')] },
  {
    name: 'lan',
    needs: [...LAN, 'nftables', 'nginx, Caddy and OpenSSL'],
    command: onLan(5, [...vitest('lan'), '--no-file-parallelism']),
  },
  { name: 'browser', needs: ['a browser (Chromium)'], command: playwright('browser') },
  { name: 'desktop', needs: WINDOW, command: onLan(0, ['xvfb-run', '-a', ...playwright('desktop')]) },
  { name: 'packaged', needs: WINDOW, command: onLan(0, ['xvfb-run', '-a', ...playwright('packaged')]) },
];

const chosen = process.argv.slice(2);
const unknown = chosen.find((name) => !SUITES.some((suite) => suite.name === name));
if (unknown) {
  console.error(`There is no suite called "${unknown}". They are: ${SUITES.map(({ name }) => name).join(', ')}.`);
  process.exit(2);
}

installAndBuild();
const report = [];
let failed = false;
for (const { name, needs, command } of SUITES.filter((suite) => chosen.length === 0 || chosen.includes(suite.name))) {
  const lacking = needs.find((need) => !NEEDS[need]());
  if (lacking) {
    failed ||= Boolean(process.env.MIRROR_REQUIRE_ALL_SUITES);
    report.push(`${name}: SKIPPED, for lack of ${lacking}`);
    continue;
  }
  console.log(`\nRunning the ${name} suite`);
  const startedAt = Date.now();
  const passed = run(command[0], command.slice(1)) === 0;
  failed ||= !passed;
  report.push(`${name}: ${passed ? 'passed' : 'FAILED'} in ${Math.round((Date.now() - startedAt) / 1000)} s`);
}
console.log(`\n${report.join('\n')}`);
process.exit(failed ? 1 : 0);
