import { once } from 'node:events';
import fs from 'node:fs';
import type http from 'node:http';
import { brotliCompressSync, constants } from 'node:zlib';
import { expect, test, vi } from 'vitest';
import { commitmentTo } from '../../src/peers/pairing/code.ts';
import { MAX_REQUESTS } from '../../src/peers/pairing/reception.ts';
import { MAX_PER_STRANGER } from '../../src/protocol/admission.ts';
import { MAX_JSON_REPLY, MAX_LINE, MAX_PAGES_AT_ONCE, SMALL_FILE } from '../../src/protocol/wire.ts';
import { APP, startOne, startPair } from '../support/devices.ts';
import { Phone, startWithCaller, startWithPhone } from '../support/geogram.ts';
import { connect, send } from '../support/requests.ts';
import { Rogue, startWithRogue } from '../support/rogue.ts';

// The real numbers would take minutes to reach.
vi.mock('../../src/protocol/wire.ts', async (original) => ({
  ...(await original()),
  MAX_PEER_ENTRIES: 100,
  MAX_PAGES_AT_ONCE: 20,
}));

const post = (route: string, ...headers: string[]) =>
  [`POST ${route} HTTP/1.1`, 'Host: x', ...headers, '', ''].join('\r\n');

/** Writes for as long as the other side reads. */
function gush(response: http.ServerResponse) {
  const block = Buffer.alloc(1 << 16, ' ');
  const more = () => void response.write(block, (error) => error || more());
  more();
}

test('a body that is too large is refused before it is read, announced or not', async () => {
  const [mirror, phone] = await startWithCaller();
  await mirror.api.setup.open();
  const upload = `/api/mirror/upload?path=a&token=${await phone.signIn(mirror)}`;
  for (const route of ['/api/mirror/request', '/api/mirror/pair', upload]) {
    const { closed } = await connect(mirror, post(route, `Content-Length: ${2 ** 52}`));
    expect(await closed).toMatch(/^HTTP\/1.1 413 .*TOO_LARGE/s);
  }
  const chunk = `${post('/api/mirror/request', 'Transfer-Encoding: chunked')}ffffff\r\n${' '.repeat(65_537)}`;
  expect(await (await connect(mirror, chunk)).closed).toMatch(/^HTTP\/1.1 413 /);
});

test('a header that is too long, or a pile of requests on one connection, ends that connection', async () => {
  const mirror = await startOne();
  expect(await (await connect(mirror, `GET /${'a'.repeat(65_600)}`)).closed).toMatch(/^(HTTP\/1.1 431 |$)/);
  const pile = await connect(mirror, 'GET /api/status HTTP/1.1\r\nHost: x\r\n\r\n'.repeat(1000));
  expect((await pile.closed).split('200 OK').length).toBeLessThan(10);
  expect((await send(mirror, '/api/status')).status).toBe(200);
});

test("a flood of challenges and false answers does not spoil a peer's", async () => {
  const [mirror, phone] = await startWithCaller();
  const [event, stranger] = [await phone.answer(mirror), new Phone()];
  const json = { event: await stranger.answer(mirror), folder: APP };
  for (let round = 0; round < 10; round++) {
    await Promise.all([
      ...Array.from({ length: 40 }, () => send(mirror, '/api/mirror/challenge', { query: { folder: APP } })),
      ...Array.from({ length: 5 }, () => send(mirror, '/api/mirror/request', { json })),
    ]);
  }
  expect((await send(mirror, '/api/mirror/request', { json: { event, folder: APP } })).outcome).toBe('200 OK');
});

test('a flood of connections pushes out only its own, and paired devices go on syncing', async () => {
  const [a, b] = await startPair();
  const flood: Awaited<ReturnType<typeof connect>>[] = [];
  for (let n = 0; n < MAX_PER_STRANGER * 3; n++) flood.push(await connect(a, 'GET /api/sta'));
  await expect.poll(() => flood.filter(({ socket }) => !socket.destroyed).length).toBeLessThanOrEqual(MAX_PER_STRANGER);
  a.write('a', 'A');
  await b.sync();
  await (await b.restart()).sync();
  expect(b.tree()).toEqual({ a: 'A' });
});

test('pair requests are bounded, withdrawn with their connection, and never block an invite', async () => {
  const [mirror, rogue] = await Promise.all([startOne(), new Rogue().start()]);
  await Promise.all([mirror.api.pause(), mirror.api.setup.open()]);
  const phone = new Phone();
  const body = JSON.stringify(phone.card);
  const ask = () => connect(mirror, post('/api/mirror/pair', `Content-Length: ${body.length}`) + body);
  const waiting = await Promise.all(Array.from({ length: MAX_REQUESTS }, ask));
  const shown = async () => (await mirror.api.status()).requests.length;
  await expect.poll(shown).toBe(MAX_REQUESTS);
  expect((await phone.askToPair(mirror)).outcome).toBe('429 TOO_MANY_REQUESTS');

  const guess = () =>
    rogue.call(mirror, 'pair/start', { json: { ...rogue.card, apps: [], commitment: commitmentTo('') } });
  await Promise.all(Array.from({ length: MAX_REQUESTS }, guess));
  expect((await guess()).outcome).toBe('429 TOO_MANY_REQUESTS');
  expect((await rogue.pairWith(mirror)).outcome).toBe('200 OK');
  for (const { socket } of waiting) socket.destroy();
  await expect.poll(shown).toBe(0);
});

test('a Mirror that sends more bytes than it announced is cut off', async () => {
  const [mirror, rogue] = await startWithRogue();
  rogue.entries = [rogue.file('small', 'S'), rogue.file('large', Buffer.alloc(SMALL_FILE + 1))];
  rogue.routes.files = rogue.routes.content = (_body, response) => gush(response);
  await mirror.api.sync();
  expect(await mirror.problemCodes()).toEqual(['TOO_LARGE large', 'TOO_LARGE small']);
  expect([mirror.tree(), fs.readdirSync(mirror.at('.mirror/tmp'))]).toEqual([{}, []]);
});

test('a Geogram device that does, in a file or in its manifest, is cut off too', async () => {
  const [mirror, phone] = await startWithPhone();
  phone.write('a', 'A');
  phone.routes.file = (_query, _body, _request, response) => gush(response);
  expect((await mirror.api.sync()).errors).toEqual([expect.stringContaining('not the file that')]);
  phone.routes.manifest = phone.routes.file;
  expect((await mirror.api.sync()).errors).toEqual([expect.stringContaining('larger than the 32.0 MiB allowed')]);
  expect([mirror.tree(), fs.readdirSync(mirror.at('.mirror/tmp'))]).toEqual([{}, []]);
});

test('a small reply that unpacks past the limit is refused', async () => {
  const [mirror, rogue] = await startWithRogue();
  const params = { [constants.BROTLI_PARAM_QUALITY]: 1 };
  const bomb = brotliCompressSync(Buffer.alloc(MAX_JSON_REPLY + 1, ' '), { params });
  rogue.routes.changes = (_body, response) => void response.writeHead(200, { 'Content-Encoding': 'br' }).end(bomb);
  expect((await mirror.api.sync()).errors).toEqual([expect.stringContaining('larger than the 32.0 MiB allowed')]);
});

test('an ignore rule that would take for ever to match stops its app, not the device', async () => {
  const [mirror, rogue] = await startWithRogue();
  const text = `*.tmp\n${'**/a/'.repeat(20)}b`;
  await expect(mirror.api.ignore.write({ app: APP, text })).rejects.toThrow('Line 2 of .mirrorignore');
  expect(mirror.tree()).toEqual({});
  rogue.entries = [rogue.file('.mirrorignore', text), rogue.file(`${'a/'.repeat(60)}c`, 'C')];
  expect((await mirror.api.sync()).errors).toEqual([expect.stringContaining('Line 2 of .mirrorignore')]);
  await mirror.api.ignore.write({ app: APP, text: '**/a/**/b/**' });
  expect((await mirror.app()).unavailable).toBeNull();
});

test('a session line past the limit ends the session', async () => {
  const [mirror, rogue] = await Promise.all([startOne(), new Rogue().start()]);
  const ended = new Promise((resolve) => {
    rogue.routes.session = (_body, response) => {
      rogue.routes.session = () => ({});
      resolve(once(response, 'close'));
      response.write(`${JSON.stringify({ state: rogue.state() })}\n${' '.repeat(MAX_LINE + 1)}`);
      // Bytes keep coming, so it is not silence that ends it.
      gush(response);
    };
  });
  await rogue.pairWith(mirror);
  await ended;
  await expect.poll(() => mirror.peer(rogue)).toMatchObject({ online: false });
});

test('a peer cannot have this device open connections without limit', async () => {
  const [mirror, rogue] = await Promise.all([startOne(), new Rogue().start()]);
  await mirror.api.pause();
  const callBack = `${JSON.stringify({ callback: '0'.repeat(32) })}\n`;
  rogue.routes.session = (_body, response) =>
    void response.write(`${callBack.repeat(300)}${JSON.stringify({ state: rogue.state() })}\n`);
  await rogue.pairWith(mirror);
  await mirror.sync();
  expect(rogue.connections).toBeGreaterThan(10);
  expect(rogue.connections).toBeLessThan(100);
});

test('changes that never end are given up on, whether or not the cursor moves', async () => {
  const [mirror, rogue] = await startWithRogue();
  for (const step of [0, 1]) {
    let pages = 0;
    rogue.routes.changes = () => ({ reset: false, entries: [], cursor: `${step * ++pages}`, more: true });
    expect((await mirror.api.sync()).errors).toEqual([expect.stringContaining('without end')]);
    expect(pages).toBeLessThanOrEqual(step ? MAX_PAGES_AT_ONCE : 2);
  }
});

test('entries past the limit are refused, across a restart, while known paths may change freely', async () => {
  const [mirror, rogue] = await startWithRogue();
  const gone = (n: number) => rogue.file(`f${n}`, '', { kind: 'deleted', hash: '' });
  rogue.entries = Array.from({ length: 100 }, (_, n) => gone(n));
  await mirror.sync();
  await mirror.sync();
  await mirror.restart();
  rogue.entries = [gone(100)];
  expect((await mirror.api.sync()).errors).toEqual([expect.stringContaining('more than the 100 paths')]);
});
