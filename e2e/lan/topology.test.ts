import { randomBytes } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { host, pullCable, received, staged, startAll, throttle } from '../support/network.ts';
import { pairServed } from '../support/process.ts';

const MB = 1 << 20;
const HOSTS = [1, 2, 3, 4, 5];

const SHAPES = { line: '12 23 34 45', ring: '12 23 34 45 51', star: '12 13 14 15' };

async function mostReceivedInASecond() {
  const before = HOSTS.map(received);
  await setTimeout(1000);
  return Math.max(...HOSTS.map((n, position) => received(n) - before[position]!));
}

test.each(Object.entries(SHAPES))('five devices in a %s converge, and then go quiet', async (_shape, links) => {
  const devices = await startAll(...HOSTS.map((n) => host(n)));
  const numbered = (digit: string | undefined) => devices[Number(digit) - 1]!;
  await Promise.all(links.split(' ').map(([from, to]) => pairServed(numbered(from), numbered(to))));
  for (const device of devices) device.writeAll({ [device.name]: device.name, same: 'everywhere' });
  const all = { same: 'everywhere', ...Object.fromEntries(devices.map(({ name }) => [name, name])) };
  await expect.poll(() => devices.map((device) => device.tree())).toEqual(devices.map(() => all));

  // Less than one state message.
  await expect.poll(mostReceivedInASecond).toBeLessThan(500);
  const states = await Promise.all(devices.map(async (device) => (await device.json('status')).state));
  expect(states).toEqual(devices.map(() => 'idle'));
});

test('a file that two peers offer is fetched once, and from the second when the first is unplugged', async () => {
  const [first, second, laptop] = [host(1), host(2), host(3)];
  const film = randomBytes(24 * MB);
  for (const source of [first, second]) source.write('film', film);
  await startAll(first, second, laptop);
  throttle(1, '40mbit');
  const before = received(3);
  await pairServed(first, laptop);
  await pairServed(second, laptop);
  await expect.poll(() => staged(laptop)).toBeGreaterThan(8 * MB);
  pullCable(1);
  expect(laptop.has('film')).toBe(false);

  await expect.poll(() => laptop.has('film')).toBe(true);
  expect(laptop.tree()).toEqual(second.tree());
  expect(received(3) - before).toBeLessThan(film.length * 1.2);
});
