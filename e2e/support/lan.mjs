// Runs a command on a private LAN that ends with it, so that discovery never reaches a real network.
//
//   node e2e/support/lan.mjs HOSTS COMMAND [ARG...]
//
// The command is at 10.77.0.254. Host N is the namespace hN, with 10.77.0.N and fd77::N on eth0; its
// cable is the link portN. It needs Linux, root and iproute2.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const [hosts, command, ...args] = process.argv.slice(2);
const exitWith = (result) => process.exit(result.status ?? 1);

if (process.env.MIRROR_LAN !== 'entering') {
  const again = ['--net', '--mount', process.execPath, fileURLToPath(import.meta.url), hosts, command, ...args];
  exitWith(spawnSync('unshare', again, { stdio: 'inherit', env: { ...process.env, MIRROR_LAN: 'entering' } }));
}

const ip = (line) => execFileSync('ip', line.split(' '), { stdio: 'inherit' });
mkdirSync('/run/netns', { recursive: true });
execFileSync('mount', ['-t', 'tmpfs', 'lan', '/run/netns']);
ip('link set lo up');
ip('link add lan0 up type bridge mcast_snooping 0');
ip('address add 10.77.0.254/24 dev lan0');
ip('route add 224.0.0.0/4 dev lan0');
for (let n = 1; n <= Number(hosts); n++) {
  ip(`netns add h${n}`);
  ip(`link add port${n} up master lan0 type veth peer name eth0 netns h${n}`);
  ip(`-n h${n} address add 10.77.0.${n}/24 dev eth0`);
  ip(`-n h${n} address add fd77::${n}/64 dev eth0 nodad`);
  for (const link of ['lo', 'eth0']) ip(`-n h${n} link set ${link} up`);
  ip(`-n h${n} route add 224.0.0.0/4 dev eth0`);
}
// Tests that use the network check this before they start.
exitWith(spawnSync(command, args, { stdio: 'inherit', env: { ...process.env, MIRROR_LAN: 'private' } }));
