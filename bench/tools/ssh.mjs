import fs from 'node:fs';
import path from 'node:path';
import { exec, start, stop, until } from '../system.mjs';

/** An ssh server with keys of its own. Returns the client's arguments, and how to stop the server. */
async function startSsh(dir) {
  const at = (name) => path.join(dir, name);
  fs.mkdirSync('/run/sshd', { recursive: true });
  for (const key of ['host', 'user']) await exec('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', at(key)]);
  const settings = [
    'ListenAddress 127.0.0.1:2222',
    `HostKey ${at('host')}`,
    `AuthorizedKeysFile ${at('user.pub')}`,
    'StrictModes no',
    'PidFile none',
    'PasswordAuthentication no',
    `SetEnv UNISON=${at('state')}`,
  ];
  fs.writeFileSync(at('sshd_config'), settings.join('\n'));
  const server = start('/usr/sbin/sshd', ['-D', '-f', at('sshd_config')]);
  const args = [
    '-F',
    '/dev/null',
    '-p',
    '2222',
    '-i',
    at('user'),
    '-oStrictHostKeyChecking=no',
    '-oUserKnownHostsFile=/dev/null',
    '-oLogLevel=ERROR',
    '-oBatchMode=yes',
  ];
  await until(() =>
    exec('ssh', [...args, '127.0.0.1', 'true']).then(
      () => true,
      () => false,
    ),
  );
  return { args: args.join(' '), stop: () => stop(server) };
}

function overSsh(name, command) {
  return {
    name,
    programs: [name, 'ssh', 'sshd'],
    async prepare(places) {
      const ssh = await startSsh(places.state);
      const sync = () =>
        exec(name, command(places, ssh.args), { env: { ...process.env, UNISON: path.join(places.state, 'state') } });
      return { firstSync: sync, syncNow: sync, stop: ssh.stop, pids: () => [] };
    },
  };
}

export const rsync = overSsh('rsync', ({ source, target }, ssh) => [
  '--archive',
  '--delete',
  '--rsh',
  `ssh ${ssh}`,
  `${source}/`,
  `127.0.0.1:${target}/`,
]);

export const unison = overSsh('unison', ({ source, target }, ssh) => [
  source,
  `ssh://127.0.0.1/${target}`,
  '-batch',
  '-silent',
  '-times',
  '-confirmbigdel=false',
  '-sshargs',
  ssh,
]);
