import { watch } from 'node:fs';
import path from 'node:path';
import { chooseProgram, launchAndWait } from './launch.mjs';
import { installAndBuild, root, run } from './workspace.mjs';

// The page reloads in place through Vite. An edit to the engine or a shell rebuilds and restarts the device.

installAndBuild();
const { createServer } = await import('vite');
const program = await chooseProgram();
// Its own home, root and port, so that it cannot disturb the Mirror that you rely on.
const defaults = ['--home', path.join(root, '.dev/home'), '--root', path.join(root, '.dev/Mirror'), '--port', '0'];

let proxy;
let pageOrigin;
const vite = await createServer({
  root: path.join(root, 'packages/ui'),
  server: {
    host: '127.0.0.1',
    proxy: {
      '^/(trpc/|proof)': {
        // Replaced once the device says where it listens.
        target: 'http://127.0.0.1:0',
        changeOrigin: true,
        configure(server, options) {
          proxy = options;
          server.on('proxyReq', (outgoing, request) => {
            // Any other origin is passed on as it is, for the device to refuse.
            if (request.headers.origin === pageOrigin) outgoing.setHeader('origin', options.target);
          });
          // The page must see its event stream end when the device restarts.
          server.on('proxyRes', (incoming, _request, response) => incoming.on('error', () => response.destroy()));
        },
      },
    },
  },
});
await vite.listen();
pageOrigin = new URL(vite.resolvedUrls.local[0]).origin;

async function start() {
  const env = { ...process.env, MIRROR_DEV_PAGE: pageOrigin };
  const device = await launchAndWait(program, [...defaults, ...process.argv.slice(2)], env);
  if (!device.ui) return device;
  const { origin, hash } = new URL(device.ui);
  proxy.target = origin;
  console.log(`Mirror, with hot reload: ${pageOrigin}/${hash}`);
  return device;
}

async function restart(device) {
  if (run('npm', ['run', '--silent', 'build']) !== 0) return device;
  device.stop();
  await device.ended;
  return start();
}

let running = start();
let timer;
for (const folder of ['packages/mirror-core/src', 'apps/desktop/src', 'apps/cli/src']) {
  watch(path.join(root, folder), { recursive: true }, () => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      running = running.then(restart);
    }, 200);
  });
}
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, async () => {
    await (await running).ended;
    process.exit(0);
  });
}
