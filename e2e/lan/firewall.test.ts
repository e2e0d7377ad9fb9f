import { randomBytes } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import {
  expectToTravel,
  host,
  invite,
  pullCable,
  received,
  refuseIncoming,
  staged,
  startAll,
  throttle,
} from '../support/network.ts';
import { APP, pairServed } from '../support/process.ts';

const MB = 1 << 20;

test('with one side refusing connections, pairing by code and live sync work both ways, across restarts', async () => {
  refuseIncoming(2);
  const [hub, laptop] = [host(1), host(2)];
  await startAll(hub, laptop);
  await hub.json('setup', '--accept-all');
  await laptop.json('pair', '10.77.0.1', '--apps', APP);
  await expectToTravel('up', laptop, hub);
  await expectToTravel('down', hub, laptop);

  await hub.stop('SIGKILL');
  laptop.write('meanwhile', 'x');
  await hub.start();
  await expect.poll(() => hub.read('meanwhile')).toBe('x');
  await hub.json('sync');
});

test('a large file in a tunnel carries on from where the cable was pulled', async () => {
  refuseIncoming(2);
  const [hub, laptop] = [host(1), host(2)];
  laptop.write('film', randomBytes(48 * MB));
  await startAll(hub, laptop);
  const lift = throttle(2, '80mbit');
  const before = received(1);
  await pairServed(hub, laptop);
  await expect.poll(() => staged(hub)).toBeGreaterThan(16 * MB);
  const plugIn = pullCable(2);
  await expect.poll(() => hub.log).toContain('h2 is offline');
  expect(hub.tree()).toEqual({});

  lift();
  plugIn();
  await expect.poll(() => hub.has('film')).toBe(true);
  expect(hub.tree()).toEqual(laptop.tree());
  expect(received(1) - before).toBeLessThan(58 * MB);
});

test('the maker of an invite calls the guest when it cannot be dialled', async () => {
  refuseIncoming(1);
  const [laptop, guest] = [host(1, { flags: [] }), host(2, { flags: [] })];
  await startAll(laptop, guest);
  await guest.json('pair', await invite(laptop));
  await expectToTravel('there', laptop, guest);
  await expectToTravel('back', guest, laptop);
});

test('an invite whose maker cannot be reached at all says to pair the other way, which works', async () => {
  refuseIncoming(1, { mdns: false });
  const [laptop, guest] = [host(1, { flags: [] }), host(2, { flags: [] })];
  await startAll(laptop, guest);
  expect(await guest.run('pair', await invite(laptop))).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/10\.77\.0\.1:3456: no answer.*pair the other way/),
  });
  await pairServed(guest, laptop);
  await expectToTravel('note', laptop, guest);
});

test('a link that is saturated, with seconds of queue, is not taken for a dead one', async () => {
  const [a, b] = [host(1), host(2)];
  await startAll(a, b);
  await pairServed(a, b);
  await expectToTravel('first', a, b);
  throttle(1, '2mbit', '4s');
  for (const name of ['w', 'x', 'y', 'z']) a.write(name, randomBytes(MB * 0.75));
  // Each of these has the device check its session.
  while (!b.has('z')) {
    await Promise.all([a.json('peer', 'address', 'h2', '10.77.0.2'), b.json('peer', 'address', 'h1', '10.77.0.1')]);
    await setTimeout(1000);
  }
  await expect.poll(() => b.tree()).toEqual(a.tree());
  expect(a.log + b.log).not.toContain('offline');
});
