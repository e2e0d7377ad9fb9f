import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import { parseList, parsePort } from '../arguments.ts';
import { define, print, say } from '../command.ts';

export interface DeviceFlags {
  root?: string;
  port?: number;
  host?: string;
  name?: string;
  discovery: boolean;
  internet?: boolean;
  bootstrap?: string[];
  debugApi?: boolean;
}

export function addDeviceFlags(command: Command): Command {
  return command
    .option('--root <dir>', 'the folder whose subfolders are apps (default: ~/Mirror)')
    .option('--port <n>', 'the port that other devices connect to; 0 takes a free one (default: 3456)', parsePort)
    .option('--host <addr>', 'listen on this address only')
    .option('--name <name>', "this device's name")
    .option('--no-discovery', 'neither announce this device nor look for others')
    .option('--internet', 'sync when away from home, over the internet; it is remembered')
    .option('--bootstrap <servers>', "the DHT's first servers, as HOST:PORT,…, in place of the public ones", parseList)
    .option('--debug-api', "answer Geogram's debug API, to this computer only");
}

/** Other users can read a command's arguments, so the browser is given a private file that leads to the link. */
function openInBrowser(home: string, link: string): void {
  const page = join(home, 'open.html');
  writeFileSync(page, `<!doctype html><meta http-equiv="refresh" content="0;url=${link}"><title>Mirror</title>`, {
    mode: 0o600,
  });
  const opener = { darwin: 'open', win32: 'explorer' }[process.platform as string] ?? 'xdg-open';
  spawn(opener, [page], { stdio: 'ignore', detached: true })
    .on('error', () => say(process.stderr, ['No browser could be started. Open the link yourself.']))
    .unref();
}

/** Call it once the modules are loaded: with any flag changed, Node compiles its own afresh. */
function tuneEngine(): void {
  // V8 would let the heap grow to four times what is in use, and keep that after a large sync.
  setFlagsFromString('--heap-growing-percent=150');
  // Inlining large functions costs the compiler more than it saves. Cutting chunks needs the small ones inlined.
  setFlagsFromString('--max-inlined-bytecode-size=40');
}

export function addServeCommand(program: Command): void {
  const serve = define<DeviceFlags & { open?: boolean }>(
    program,
    'serve',
    'run this device without a window',
    async ({ options, home }) => {
      const { startDevice } = await import('@mirror/core');
      tuneEngine();
      const { root, port, host, name, discovery, internet, bootstrap, debugApi } = options;
      const assets = fileURLToPath(new URL('.', import.meta.url));
      const onStop = (): void =>
        void starting
          .then((device) => device.close())
          .then(
            () => process.exit(0),
            () => process.exit(1),
          );
      const starting = startDevice({
        home,
        assets,
        root,
        port,
        host,
        name,
        discovery,
        internet,
        bootstrap,
        debugApi,
        logToStderr: true,
        onStop,
      });
      for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, onStop);
      const device = await starting;
      const lines = [
        `Mirror is running, and other devices reach it on port ${device.port}.`,
        'Open it in a browser on this computer:',
        device.ui,
      ];
      print({ json: { port: device.port, ui: device.ui }, lines }, options.json);
      if (options.open) openInBrowser(home, device.ui);
      return undefined;
    },
  );
  addDeviceFlags(serve).option('--open', 'open the UI in a browser');
}
