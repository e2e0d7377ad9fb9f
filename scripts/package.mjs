import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { installAndBuild, root, run } from './workspace.mjs';

// Builds this platform's installers into release/. Arguments go to electron-builder: `npm run package -- --dir`.

const args = process.argv.slice(2);
const env = {};
installAndBuild();

// A runtime given by hand means that there is no way to download one, nor the tools for AppImage and deb.
const runtime = process.env.ELECTRON_OVERRIDE_DIST_PATH;
const version = runtime
  ? readFileSync(path.join(runtime, 'version'), 'utf8').trim()
  : JSON.parse(readFileSync(path.join(root, 'node_modules/electron/package.json'), 'utf8')).version;
if (runtime) {
  const sevenZip = process.env.ELECTRON_BUILDER_7ZIP_PATH ?? '/usr/bin/7zz';
  if (existsSync(sevenZip)) env.ELECTRON_BUILDER_7ZIP_PATH = sevenZip;
  if (args.length === 0 && process.platform === 'linux') args.push('--linux', existsSync(sevenZip) ? 'tar.gz' : 'dir');
  args.push(`--config.electronDist=${runtime}`);
}

const builder = path.join(root, 'node_modules/electron-builder/cli.js');
process.exitCode = run(process.execPath, [builder, ...args, `--config.electronVersion=${version}`, '--publish=never'], {
  cwd: path.join(root, 'apps/desktop'),
  env,
});
