import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { ControlClient } from '../../src/client.ts';
import { startOne } from '../support/devices.ts';
import { controlOf, send } from '../support/requests.ts';

test('the control API needs its token, and the peer port does not have it at all', async () => {
  const mirror = await startOne();
  const control = controlOf(mirror);
  const guesses: Record<string, string>[] = [{}, { authorization: 'Bearer ' }, { authorization: 'Bearer guess' }];
  for (const headers of guesses) {
    expect((await send(control, '/trpc/pause', { json: {}, headers })).status).toBe(401);
    expect((await send(control, '/trpc/watch?connectionParams={"token":""}', { headers })).status).toBe(401);
  }
  expect((await send(mirror, '/trpc/status', { headers: control.headers })).status).toBe(404);
  expect((await send(control, '/trpc/status', { headers: control.headers })).json.result.data.paused).toBeNull();
});

test('a web page is refused even with the token, whether it posts across sites or rebinds its name', async () => {
  const control = controlOf(await startOne());
  const rebound = control.address.replace('127.0.0.1', 'page.example');
  const pages: Record<string, string>[] = [
    { origin: 'https://page.example' },
    { origin: 'null' },
    { origin: 'http://127.0.0.1:1' },
    { host: rebound },
    { host: rebound, origin: `http://${rebound}` },
    { host: '127.0.0.1.page.example' },
  ];
  for (const page of pages) {
    for (const method of ['POST', 'OPTIONS']) {
      const { status, headers } = await send(control, '/trpc/pause', {
        method,
        headers: { ...control.headers, ...page },
      });
      expect([status, headers['access-control-allow-origin']]).toEqual([403, undefined]);
    }
  }
  expect((await send(control, '/')).headers['content-security-policy']).toContain("frame-ancestors 'none'");
});

test('the control port serves nothing from outside the folder of the UI', async () => {
  const control = controlOf(await startOne());
  for (const route of [
    '/../disk-worker.mjs',
    '/%2e%2e/disk-worker.mjs',
    '/..%2fdisk-worker.mjs',
    '/..\\disk-worker.mjs',
  ])
    expect((await send(control, route)).status).toBe(404);
});

test.skipIf(process.platform === 'win32')(
  'no other user can read anything in the home folder, even an open one',
  async () => {
    const mirror = await startOne();
    expect(fs.statSync(mirror.home).mode & 0o077).toBe(0);
    await mirror.sync();
    const readable = fs.readdirSync(mirror.home).filter((name) => fs.statSync(`${mirror.home}/${name}`).mode & 0o077);
    expect(fs.readdirSync(mirror.home)).toEqual(expect.arrayContaining(['control', 'secrets.json']));
    expect(readable).toEqual([]);
  },
);

test('a program that takes the control port while Mirror is stopped is never sent the token', async () => {
  const mirror = await startOne();
  const before = controlOf(mirror);
  await mirror.stop();
  let calls = 0;
  const squatter = net.createServer((socket) => void socket.destroy(void calls++));
  onTestFinished(() => void squatter.close());
  await once(squatter.listen(Number(before.address.split(':')[1]), '127.0.0.1'), 'listening');
  expect(() => new ControlClient(mirror.home)).toThrow('not running');
  await mirror.start();
  await new ControlClient(mirror.home).call('status');
  expect((await send(controlOf(mirror), '/trpc/status', { headers: before.headers })).status).toBe(401);
  expect(calls).toBe(0);
});
