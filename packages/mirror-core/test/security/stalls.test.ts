import fs from 'node:fs';
import { expect, test, vi } from 'vitest';
import { SMALL_FILE } from '../../src/protocol/wire.ts';
import { startWithCaller, startWithPhone } from '../support/geogram.ts';
import { connect } from '../support/requests.ts';
import { startWithRogue } from '../support/rogue.ts';

// The real limits are up to a minute long.
vi.mock('../../src/protocol/wire.ts', async (original) => ({
  ...(await original()),
  GREETING_TIMEOUT_MS: 2000,
  IDLE_TIMEOUT_MS: 2000,
  STALL_TIMEOUT_MS: 2000,
}));

test('a caller that stalls at any point is cut off, and its half upload is removed', async () => {
  const [mirror, phone] = await startWithCaller();
  const half = (route: string) => `POST ${route} HTTP/1.1\r\nHost: x\r\nContent-Length: 100\r\n\r\n{`;
  const openings = [
    '',
    '\x16\x03\x01',
    'GET /api/status HTTP/1.1\r\nHost',
    'GET /api/status HTTP/1.1\r\nHost: x\r\n\r\n',
    half('/api/mirror/request'),
    half(`/api/mirror/upload?path=a&token=${await phone.signIn(mirror)}`),
  ];
  await Promise.all(openings.map(async (text) => (await connect(mirror, text)).closed));
  await expect.poll(() => fs.readdirSync(mirror.at('.mirror/tmp'))).toEqual([]);
  expect(mirror.tree()).toEqual({});
});

test('a Geogram device that stalls in a file is cut off', async () => {
  const [mirror, phone] = await startWithPhone();
  phone.write('a', 'whole');
  phone.routes.file = (_query, _body, _request, response) => void response.write('wh');
  expect((await mirror.api.sync()).errors).toEqual([expect.stringContaining('the connection was lost')]);
  expect(mirror.tree()).toEqual({});
});

test('a Mirror that stalls in a file, or over a list of chunks, is cut off', async () => {
  const [mirror, rogue] = await startWithRogue();
  mirror.write('large', Buffer.alloc(SMALL_FILE));
  rogue.entries = [rogue.file('small', 'whole'), rogue.file('large', Buffer.alloc(SMALL_FILE + 1))];
  const cut = new Set<string>();
  rogue.routes.files = (_body, response) => void response.on('close', () => cut.add('files')).write('wh');
  rogue.routes.chunks = (_body, response) => void response.on('close', () => cut.add('chunks'));
  await mirror.api.resume();
  await expect.poll(() => [...cut].sort()).toEqual(['chunks', 'files']);
  expect(Object.keys(mirror.tree())).toEqual(['large']);
});
