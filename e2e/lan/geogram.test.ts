import { beforeAll, expect, test } from 'vitest';
import { Phone } from '../../packages/mirror-core/test/support/geogram.ts';
import { send } from '../../packages/mirror-core/test/support/requests.ts';
import { Served } from '../support/process.ts';

const HERE = '10.77.0.254';
const onHost = (n: number, ...flags: string[]) =>
  new Served(`Host ${n}`, { prefix: ['ip', 'netns', 'exec', `h${n}`], flags }).start();

beforeAll(() => expect(process.env.MIRROR_LAN).toBe('private'));

test('a sweep finds a Geogram device only when asked, and only on the network of --host', async () => {
  const phone = await new Phone().start(3456, HERE);
  const [mirror, confined] = await Promise.all([onHost(1), onHost(2, '--host', '127.0.0.1')]);
  await mirror.json('setup');
  expect(await mirror.json('discover')).toEqual([]);
  expect(await confined.json('discover', '--sweep')).toEqual([]);
  expect(phone.heard).toEqual([]);

  const found = { name: 'Phone', npub: phone.npub, address: `${HERE}:3456`, kind: 'geogram', open: true };
  expect(await mirror.json('discover', '--sweep')).toMatchObject([{ ...found, paired: false }]);
  phone.write('a', 'A');
  expect((await mirror.run('pair', HERE, '--apps', 'app')).stderr).toContain('not encrypted');
  await expect.poll(() => mirror.read('a')).toBe('A');
});

test("Mirror follows a phone to its new address, and keeps the debug API from the network's other devices", async () => {
  const [phone, mirror] = await Promise.all([new Phone().start(3456, HERE), onHost(1, '--debug-api')]);
  const there = { address: '10.77.0.1:3456' };
  const headers = { host: 'localhost:3456' };
  const debug = await send(there, '/api/debug', { json: { action: 'mirror_get_status' }, headers });
  expect(debug.outcome).toBe('403 LOCAL_ONLY');

  const peers = [{ npub: phone.npub, addresses: ['10.77.0.2'], apps: { app: {} } }];
  mirror.write('../../geogram.json', JSON.stringify({ peers }));
  expect(await mirror.json('config', 'import', `${mirror.base}/geogram.json`)).toEqual({ peers: 1 });
  phone.allowed.add((await send(there, '/api/status')).json.npub);
  await phone.syncWith(there);
  mirror.write('a', 'A');
  await mirror.json('sync');
  expect(phone.read('a')).toBe('A');
});
