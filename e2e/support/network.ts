import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { expect, onTestFinished } from 'vitest';
import { APP, Served, type ServeOptions } from './process.ts';

// The private LAN of lan.mjs. Every change to it is undone when the test ends.

if (process.env.MIRROR_LAN !== 'private') throw new Error('These tests need the private LAN. Run: npm test -- lan');

export const inHost = (n: number) => ['ip', 'netns', 'exec', `h${n}`];

export function runIn(n: number, line: string, input?: string) {
  const [program, ...args] = [...inHost(n), ...line.split(' ')];
  return execFileSync(program!, args, { input, encoding: 'utf8' });
}

export function ip(line: string, undo?: string) {
  execFileSync('ip', line.split(' '));
  if (undo) onTestFinished(() => ip(undo));
}

/** A device on host `n`, on the usual port. Discovery is off unless `flags` is given. */
export function host(n: number, options: ServeOptions = {}) {
  return new Served(`h${n}`, { prefix: inHost(n), flags: ['--no-discovery'], ...options });
}

export const startAll = (...devices: Served[]) => Promise.all(devices.map((device) => device.start()));

/** Returns the function that plugs it back in. */
export function pullCable(n: number) {
  ip(`link set port${n} down`, `link set port${n} up`);
  return () => ip(`link set port${n} up`);
}

/** Adds nftables rules to host `n`, and returns the function that removes them. */
export function filter(n: number, hook: 'input' | 'output', rules: string) {
  const table = `table inet test_${hook}`;
  runIn(n, 'nft -f -', `${table} {\n chain rules {\n type filter hook ${hook} priority 0\n ${rules}\n }\n}\n`);
  const remove = () => void runIn(n, 'nft -f -', `add ${table}\ndelete ${table}\n`);
  onTestFinished(remove);
  return remove;
}

/** As a desktop firewall does, it lets mDNS in unless told otherwise. */
export function refuseIncoming(n: number, { mdns = true } = {}) {
  const allowed = ['iif lo', 'ct state established,related', 'meta l4proto ipv6-icmp'];
  if (mdns) allowed.push('udp dport 5353');
  return filter(n, 'input', `${allowed.map((match) => `${match} accept\n`).join('')}drop`);
}

/** Limits what host `n` sends, behind a queue that holds `queue` of it. Returns the function that lifts the limit. */
export function throttle(n: number, rate: string, queue = '50ms') {
  runIn(n, `tc qdisc replace dev eth0 root tbf rate ${rate} burst 64kb latency ${queue}`);
  const lift = () => void runIn(n, 'tc qdisc replace dev eth0 root pfifo');
  onTestFinished(lift);
  return lift;
}

/** The bytes that host `n` has received on its cable so far. */
export function received(n: number): number {
  return JSON.parse(runIn(n, 'ip -json -stats link show eth0'))[0].stats64.rx.bytes;
}

/** The bytes of unfinished downloads. */
export function staged(device: Served) {
  const names = device.has('.mirror/tmp') ? fs.readdirSync(device.at('.mirror/tmp')) : [];
  const sizeOf = (name: string) => fs.statSync(device.at(`.mirror/tmp/${name}`), { throwIfNoEntry: false })?.size ?? 0;
  return names.reduce((sum, name) => sum + sizeOf(name), 0);
}

export async function peerOf(device: Served, other: Served) {
  return (await device.json('status')).peers.find(({ name }: { name: string }) => name === other.name);
}

/** Writes a file on one device, and waits for live sync to bring it to the others. */
export async function expectToTravel(file: string, from: Served, ...to: Served[]) {
  from.write(file, `${file} from ${from.name}`);
  await expect.poll(() => to.map((device) => device.read(file))).toEqual(to.map(() => from.read(file)));
}

export async function invite(device: Served, ...flags: string[]): Promise<string> {
  return (await device.json('invite', '--apps', APP, ...flags)).invite;
}
