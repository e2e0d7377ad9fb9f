import fs from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import { attempt, insist, type Service, type ServiceManager, writeDefinition } from './manager.ts';

/** Quotes hold a word together, and specifiers such as %h are still replaced inside them. */
function quote(word: string): string {
  return `"${word.replace(/["\\]/g, '\\$&').replaceAll('%', '%%')}"`;
}

function unitText({ command: [program = '', ...args], environment }: Service): string {
  // Variables are replaced in the arguments, and not in the program's path.
  const words = [program, ...args.map((arg) => arg.split('$').join('$$'))];
  return [
    '# Written by "mirror service install", which replaces it.',
    '[Unit]',
    'Description=Mirror folder sync',
    '',
    '[Service]',
    `ExecStart=${words.map(quote).join(' ')}`,
    ...Object.entries(environment).map(([name, value]) => `Environment=${quote(`${name}=${value}`)}`),
    'Restart=on-failure',
    'RestartSec=5',
    '# Standard output has the link that signs a browser in.',
    'StandardOutput=null',
    'StandardError=journal',
    '',
    '[Install]',
    'WantedBy=default.target',
    '',
  ].join('\n');
}

export function systemdUnit(service: Service): ServiceManager {
  const unit = `${service.name}.service`;
  const folder = path.join(process.env.XDG_CONFIG_HOME || path.join(homedir(), '.config'), 'systemd', 'user');
  const [file, link] = [path.join(folder, unit), path.join(folder, 'default.target.wants', unit)];
  // `su` and `sudo` leave this unset, although the user's systemd may be running.
  const env = { ...process.env, XDG_RUNTIME_DIR: process.env.XDG_RUNTIME_DIR || `/run/user/${process.getuid?.()}` };
  const linger = `loginctl enable-linger ${process.getuid?.()}`;
  const systemctl = (...args: string[]): Promise<string | undefined> => attempt('systemctl', ['--user', ...args], env);
  return {
    file,
    diagnosis: `journalctl --user -u ${unit}`,
    async register(): Promise<void> {
      writeDefinition(file, unitText(service));
      // What `systemctl enable` does, which would need a session.
      fs.mkdirSync(path.dirname(link), { recursive: true });
      fs.rmSync(link, { force: true });
      fs.symlinkSync(file, link);
    },
    async start() {
      const lingers = (await attempt('loginctl', ['--no-ask-password', 'enable-linger'], env)) === undefined;
      const noSession = await systemctl('daemon-reload');
      if (noSession) {
        const notes = [
          `This user's systemd cannot be reached (${noSession}).`,
          `To start it now and at every boot, run: sudo ${linger}`,
          'Without systemd, as in a container, have your own supervisor run: mirror serve',
        ];
        return { started: false, notes };
      }
      await insist('systemctl', ['--user', 'start', unit], env);
      const atLogin = `It runs while you are logged in. To have it run from boot, run: sudo ${linger}`;
      return { started: true, notes: [lingers ? 'It starts at boot, with nobody logged in.' : atLogin] };
    },
    async stop(): Promise<void> {
      await systemctl('stop', unit);
    },
    async unregister(): Promise<void> {
      for (const made of [link, file]) fs.rmSync(made, { force: true });
      await systemctl('daemon-reload');
    },
  };
}
