import { once } from 'node:events';
import net from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { commitmentTo, newSecret } from '../../src/peers/pairing/code.ts';
import { APP, startOne, startPair } from '../support/devices.ts';
import { Phone, pairPhone } from '../support/geogram.ts';
import { send } from '../support/requests.ts';
import { Rogue, startWithRogue } from '../support/rogue.ts';

const apps = [{ id: APP, style: 'sendReceive' as const }];

test('a device that passes a pairing on makes the two screens show different codes', async () => {
  const [a, b, middle] = await Promise.all([startOne('A'), startOne('B'), new Rogue().start()]);
  await b.api.setup.open();
  // It hands every message on unchanged, under its own certificate.
  for (const step of ['hello', 'start', 'ask']) {
    middle.routes[step] = (json, response) =>
      void middle.call(b, `pair/${step}`, { json }).then(
        ({ bytes }) => response.end(bytes),
        () => response.destroy(),
      );
  }
  const { code } = await a.api.pair.start({ target: middle.address, apps });
  await expect.poll(async () => (await b.api.status()).requests).toMatchObject([{ name: 'A' }]);
  const { requests, peers } = await b.api.status();
  expect([code, requests[0]!.code]).toEqual([expect.stringMatching(/^\d{6}$/), expect.stringMatching(/^\d{6}$/)]);
  expect(requests[0]!.code).not.toBe(code);
  expect([peers, (await a.api.status()).peers]).toEqual([[], []]);
});

test('a caller cannot change its nonce to steer the code, confirm without approval, or take over an attempt', async () => {
  const [mirror, rogue, other] = await Promise.all([startOne(), new Rogue().start(), new Rogue().start()]);
  await mirror.api.setup.open();
  const nonce = newSecret();
  const start = { ...rogue.card, apps, commitment: commitmentTo(nonce) };
  const { id } = (await rogue.call(mirror, 'pair/start', { json: start })).json;
  const tries = [
    rogue.call(mirror, 'pair/ask', { json: { id, nonce: newSecret() } }),
    rogue.call(mirror, 'pair/confirm', { json: { id, nonce } }),
    other.call(mirror, 'pair/ask', { json: { id, nonce } }),
  ];
  for (const { outcome } of await Promise.all(tries)) expect(outcome).toBe('403 PAIRING_DENIED');
  expect(await mirror.api.status()).toMatchObject({ peers: [], requests: [] });
});

test("an invite's secret is never sent to another device than the one that made it", async () => {
  const [a, b, middle] = await Promise.all([startOne('A'), startOne('B'), new Rogue().start()]);
  const { invite } = await b.api.invite();
  await expect(a.api.pair.start({ target: invite, address: middle.address, apps })).rejects.toThrow('another device');
  expect(middle.heard).toEqual([]);
});

test('a wire between two Mirrors carries no name and no content in the clear', async () => {
  const [a, b] = await Promise.all([startOne('A'), startOne('Bystander')]);
  const tapped: Buffer[] = [];
  const tap = net.createServer((near) => {
    const far = net.connect(b.device.port, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ] as const)
      from
        .on('data', (bytes) => tapped.push(bytes))
        .on('error', () => to.destroy())
        .pipe(to);
  });
  onTestFinished(() => void tap.close());
  await once(tap.listen(0, '127.0.0.1'), 'listening');
  b.write('diary.txt', 'dear diary');
  const address = `127.0.0.1:${(tap.address() as net.AddressInfo).port}`;
  const { id } = await a.api.pair.start({ target: (await b.api.invite({ address })).invite, apps });
  await a.api.pair.finish({ id });
  await a.sync();
  expect(a.read('diary.txt')).toBe('dear diary');
  expect(Buffer.concat(tapped).length).toBeGreaterThan(3000);
  expect(/diary|Bystander|mirror\/v1|Bearer/.exec(Buffer.concat(tapped).toString('latin1'))?.[0]).toBeUndefined();
});

test("whatever takes a paired Mirror's address is sent no request, with TLS or without", async () => {
  const [a, b] = await startPair({ secret: 'S' });
  const { npub } = (await b.api.status()).device;
  await b.stop();
  const [rogue, phone] = await Promise.all([new Rogue('B').start(), new Phone('B').start()]);
  phone.routes.status = () => ({ npub });
  for (const { address } of [rogue, phone]) await a.api.peers.address({ peer: 'B', address });
  expect((await a.api.sync()).errors).toEqual([expect.stringContaining('another device answers there')]);
  expect([rogue.heard, phone.heard]).toEqual([[], []]);
});

test("a paired Mirror's key opens nothing over plain HTTP, and cannot be paired again as a Geogram device", async () => {
  const [mirror, rogue] = await startWithRogue({ debugApi: true });
  const plain = await new Phone('Rogue', rogue.key).start();
  await mirror.api.setup.open({ acceptAll: true });
  const refusals = [
    send(mirror, '/api/mirror/request', { json: { event: await plain.answer(mirror), folder: APP } }),
    send(mirror, '/api/debug', { json: { action: 'mirror_add_allowed_peer', npub: rogue.npub } }),
    plain.askToPair(mirror),
  ];
  for (const { outcome } of await Promise.all(refusals)) expect(outcome).toBe('403 PEER_NOT_ALLOWED');
  await expect(pairPhone(mirror, plain)).rejects.toThrow('never syncs without encryption');
  expect((await mirror.api.status()).peers).toMatchObject([{ kind: 'mirror' }]);
});

test('blocking TLS does not turn a Mirror or an invite into a Geogram pairing', async () => {
  const [a, b, middle] = await Promise.all([startOne('A'), startOne('B'), new Phone().start()]);
  const { invite } = await b.api.invite();
  await expect(a.api.pair.start({ target: invite, address: middle.address, apps })).rejects.toThrow(
    'cannot be reached',
  );
  expect(await a.api.pair.inspect({ target: middle.address })).toMatchObject({ kind: 'geogram' });
  middle.routes.status = async () => (await send(b, '/api/status')).json;
  await expect(a.api.pair.inspect({ target: middle.address })).rejects.toThrow('cannot be reached');
});

test('a web page, or a caller behind a proxy, cannot ask to pair even while everyone is accepted', async () => {
  const mirror = await startOne();
  await Promise.all([mirror.api.pause(), mirror.api.setup.open({ acceptAll: true })]);
  const json = { ...new Phone().card, apps: [APP] };
  const foreign: Record<string, string>[] = [{ origin: 'https://page.example' }, { 'x-forwarded-for': '10.0.0.9' }];
  for (const headers of foreign)
    expect((await send(mirror, '/api/mirror/pair', { json, headers })).outcome).toBe('403 PAIRING_CLOSED');
  expect((await mirror.api.status()).peers).toEqual([]);
});
