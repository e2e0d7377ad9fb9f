import fs from 'node:fs';
import { expect, test } from 'vitest';
import { expectToTravel, filter, host, invite, ip, peerOf, runIn, startAll } from '../support/network.ts';
import { APP, pairServed } from '../support/process.ts';

const discovering = (n: number) => host(n, { flags: [] });
const NO_IPV6 = 'meta nfproto ipv6 meta l4proto tcp drop';

/** Gives host `n` another IPv4 address in place of its own. */
function move(n: number, to: string) {
  const [own, multicast] = [`10.77.0.${n}/24 dev eth0`, `-n h${n} route replace 224.0.0.0/4 dev eth0`];
  ip(multicast, multicast);
  ip(`-n h${n} address delete ${own}`, `-n h${n} address add ${own}`);
  ip(`-n h${n} address add ${to}/24 dev eth0`, `-n h${n} address delete ${to}/24 dev eth0`);
  ip(multicast);
}

test('a device with no peers sends nothing until asked, and then finds an open device by mDNS', async () => {
  filter(1, 'output', 'oif eth0 meta l4proto { tcp, udp, igmp } counter');
  const packets = () => Number(/packets (\d+)/.exec(runIn(1, 'nft list ruleset'))![1]);
  const [quiet, open] = [discovering(1), discovering(2)];
  await startAll(quiet, open);
  await open.json('setup');
  expect(await open.json('discover')).toEqual([]);
  expect(packets()).toBe(0);

  const { npub } = (await open.json('status')).device;
  expect(await quiet.json('discover')).toMatchObject([{ name: 'h2', npub, address: '10.77.0.2:3456', open: true }]);
  expect(packets()).toBeGreaterThan(0);
});

test('a device that listens on loopback hears nobody outside, though another program on its machine does', async () => {
  const [open, neighbour] = [discovering(1), discovering(2)];
  const confined = host(2, { flags: ['--host', '127.0.0.1', '--port', '0'] });
  await startAll(open, neighbour, confined);
  await open.json('setup');
  const found = await Promise.all([neighbour, confined].map((device) => device.json('discover')));
  expect(found).toMatchObject([[{ name: 'h1' }], []]);
});

test('devices that both come back on new addresses find each other by id', async () => {
  filter(1, 'input', NO_IPV6);
  const [a, b] = [discovering(1), discovering(2)];
  await startAll(a, b);
  await pairServed(a, b);
  await expectToTravel('before', a, b);
  await Promise.all([a.stop(), b.stop()]);
  move(1, '10.77.0.101');
  move(2, '10.77.0.102');
  await startAll(a, b);
  await expectToTravel('after', a, b);
  await expectToTravel('reply', b, a);
  expect((await peerOf(a, b)).addresses[0]).toBe('10.77.0.102:3456');
});

test('sync goes on when an address changes under a running device', async () => {
  filter(1, 'input', NO_IPV6);
  const [a, b] = [host(1), host(2)];
  await startAll(a, b);
  await pairServed(a, b);
  await expectToTravel('before', b, a);
  move(2, '10.77.0.102');
  await Promise.all([expectToTravel('after', a, b), expectToTravel('reply', b, a)]);
});

test('a dead address that is announced first holds nothing up, and IPv6 is kept when only it works', async () => {
  filter(1, 'input', 'iif eth0 meta nfproto ipv4 drop');
  const [a, b] = [host(1), host(2)];
  await startAll(a, b);
  await b.json('pair', await invite(a));
  await expectToTravel('there', a, b);
  await expectToTravel('back', b, a);
  expect((await peerOf(b, a)).addresses).toEqual(['[fd77::1]:3456', '10.77.0.1:3456']);
});

test('a device on the second interface is discovered, and syncs', async () => {
  ip('-n h1 link add eth1 type veth peer name eth1 netns h2', '-n h1 link delete eth1');
  for (const n of [1, 2]) {
    ip(`-n h${n} address add 10.88.0.${n}/24 dev eth1`);
    ip(`-n h${n} link set eth1 up`);
  }
  // The kernel takes up to a second to call a new link running, and Node lists only those that are.
  for (const n of [1, 2]) await expect.poll(() => runIn(n, 'ip link show eth1')).toContain('state UP');
  ip('link set port2 nomaster', 'link set port2 master lan0');
  const [a, b] = [discovering(1), discovering(2)];
  await startAll(a, b);
  await b.json('setup', '--accept-all');
  const found = await a.json('discover');
  expect(found).toMatchObject([{ name: 'h2', address: '10.88.0.2:3456' }]);
  await a.json('pair', found[0].address, '--apps', APP);
  await expectToTravel('note', b, a);
});

test('a home folder copied to another machine is noticed by both copies, and a new identity mends it', async () => {
  const [a, b] = [discovering(1), discovering(2)];
  await startAll(a, b);
  await pairServed(a, b);
  await expectToTravel('before', a, b);
  await a.stop('SIGKILL');
  const twin = discovering(3);
  fs.cpSync(a.base, twin.base, { recursive: true });
  const config = `${twin.home}/mirror_config.json`;
  fs.writeFileSync(config, fs.readFileSync(config, 'utf8').replaceAll(a.base, twin.base));
  await a.start();
  await expectToTravel('restarted', a, b);
  expect(b.log).not.toContain('Two running devices');

  await twin.start();
  for (const copy of [a, twin])
    await expect.poll(async () => (await copy.run('status')).stdout).toContain('mirror identity reset');
  a.write('before', 'edited on the original');
  twin.write('before', 'edited on the copy');

  await twin.json('identity', 'reset');
  await expect.poll(async () => (await a.json('status')).device.twin).toBe(false);
  await pairServed(b, twin);
  for (const device of [a, b, twin]) {
    await expect
      .poll(() => device.contents())
      .toEqual(['edited on the copy', 'edited on the original', 'restarted from h1']);
  }
});
