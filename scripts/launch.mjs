import { spawn } from 'node:child_process';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { findElectron, sandboxFlags } from './electron.mjs';
import { root } from './workspace.mjs';

export const cli = path.join(root, 'apps/cli/dist/mirror.cjs');
export const headless = { command: process.execPath, args: [cli, 'serve'], hasWindow: false };

/** The desktop app, or `mirror serve` where no window can be had. Both take the same flags. */
export async function chooseProgram() {
  const { executable, missing } = await findElectron();
  if (executable)
    return { command: executable, args: [...sandboxFlags, path.join(root, 'apps/desktop')], hasWindow: true };
  console.error(`${missing}, so Mirror runs without a window. Its link opens the same app in a browser.`);
  return headless;
}

/** Starts a device that ends with this process. Relative paths in `flags` mean what they did where npm was run. */
export function launch(program, flags, options = {}) {
  const cwd = process.env.INIT_CWD ?? process.cwd();
  const child = spawn(program.command, [...program.args, ...flags], { cwd, stdio: 'inherit', ...options });
  const stop = () => child.kill();
  const events = ['SIGINT', 'SIGTERM', 'exit'];
  for (const event of events) process.on(event, stop);
  const ended = new Promise((resolve) => child.on('exit', (code) => resolve(code ?? 1)));
  ended.then(() => {
    for (const event of events) process.off(event, stop);
  });
  return { child, stop, ended };
}

/** Like `launch`, but waits for the device and adds the link to its UI. There is no link if it failed to start. */
export async function launchAndWait(program, flags, env = process.env) {
  const device = launch(program, [...flags, '--json'], { stdio: ['ignore', 'pipe', 'inherit'], env });
  for await (const line of createInterface({ input: device.child.stdout })) {
    if (line.startsWith('{"port"')) return { ...device, ui: JSON.parse(line).ui };
  }
  return device;
}
