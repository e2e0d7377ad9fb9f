import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type http from 'node:http';
import https from 'node:https';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { npubEncode } from 'nostr-tools/nip19';
import { finalizeEvent, generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { expect, onTestFinished } from 'vitest';
import { makeCertificate } from '../../src/identity/certificate.ts';
import { deviceIdOf } from '../../src/identity/identity.ts';
import { V1 } from '../../src/protocol/wire.ts';
import { APP, TestDevice } from './devices.ts';
import { type Sending, send } from './requests.ts';

export const sha256 = (bytes: string | Uint8Array) => createHash('sha256').update(bytes).digest('hex');

// biome-ignore lint/suspicious/noExplicitAny: a request's JSON, which each handler reads in its own way
type Handler = (body: any, response: http.ServerResponse) => unknown;

const NO_TALLY = { files_added: 0, files_modified: 0, files_deleted: 0, bytes_transferred: 0 };

/** Speaks Mirror's own protocol with keys of its own, and says whatever a test tells it to. */
export class Rogue {
  readonly key = generateSecretKey();
  readonly npub = npubEncode(getPublicKey(this.key));
  readonly heard: string[] = [];
  readonly contents = new Map<string, Buffer>();
  entries: object[] = [];
  tls!: { key: string; cert: string };
  port = 0;
  connections = 0;
  #serial = 0;
  #session: http.ServerResponse | undefined;

  /** A test may replace one. What it returns is sent as JSON, unless that is nothing. */
  readonly routes: Record<string, Handler> = {
    session: (_body, response) => {
      this.#session = response;
      this.#tellState();
    },
    state: () => this.#tellState(),
    challenge: () => ({ nonce: randomBytes(32).toString('hex') }),
    request: () => ({ token: 'anything' }),
    round: () => ({ state: this.state(), tally: NO_TALLY, changes: [] }),
    changes: () => ({ reset: false, entries: this.entries, cursor: 'end', more: false }),
    files: ({ hashes }, response) =>
      void response.end(Buffer.concat(hashes.map((hash: string) => this.contents.get(hash) ?? Buffer.of()))),
    content: ({ hash }, response) => void response.end(this.contents.get(hash)),
  };

  constructor(readonly name = 'Rogue') {}

  get id() {
    return deviceIdOf(this.tls.cert);
  }

  get address() {
    return `127.0.0.1:${this.port}`;
  }

  get card() {
    return { name: this.name, npub: this.npub, platform: 'linux', port: this.port, addresses: [] };
  }

  async start(port = 0) {
    this.tls = await makeCertificate();
    const server = https.createServer(this.tls, async (request, response) => {
      const route = path.basename(request.url!.split('?')[0]!);
      this.heard.push(route);
      const body = await buffer(request).catch(() => '');
      const reply = (this.routes[route] ?? (() => ({})))(JSON.parse(`${body}` || '{}'), response);
      if (reply !== undefined) response.end(JSON.stringify(reply));
    });
    server.on('connection', () => this.connections++);
    onTestFinished(() => server.close().closeAllConnections());
    await once(server.listen(port, '127.0.0.1'), 'listening');
    this.port = (server.address() as AddressInfo).port;
    return this;
  }

  state() {
    const left = { items: 0, files: 0, bytes: 0 };
    const app = { style: 'sendReceive', head: 'end', have: null, left, busy: false, error: null };
    const facts = { boot: 'one', serial: ++this.#serial, time: Date.now(), paused: false, twin: false };
    return { ...this.card, ...facts, apps: { [APP]: app } };
  }

  #tellState() {
    const state = this.state();
    this.#session?.write(`${JSON.stringify({ state })}\n`);
    return state;
  }

  /** An entry for a file that it will send when asked. */
  file(path: string, content: string | Buffer, fields: object = {}) {
    this.contents.set(sha256(content), Buffer.from(content));
    const entry = { path, kind: 'file', size: content.length, hash: sha256(content), mode: 0o644, mtime: 1e12 };
    return { ...entry, version: { ab: 1 }, author: 'abcdef01', ...fields };
  }

  call(to: TestDevice, route: string, sending: Sending = {}) {
    return send(to, route.startsWith('/') ? route : `${V1}/${route}`, { ...sending, tls: this.tls });
  }

  async pairWith(to: TestDevice, apps: object[] = [{ id: APP, style: 'sendReceive' }]) {
    const secret = Buffer.from(path.basename((await to.api.invite()).invite), 'base64url').toString('hex', 32, 48);
    return this.call(to, 'pair/invite', { json: { ...this.card, apps, secret } });
  }

  async answer(to: TestDevice, forDevice?: string) {
    const { nonce } = (await send(to, '/api/mirror/challenge', { query: { folder: APP } })).json;
    const content = `mirror_link ${nonce} ${this.id} ${forDevice ?? (await to.api.status()).device.id} ${APP}`;
    return finalizeEvent({ kind: 1, created_at: Math.floor(Date.now() / 1000), tags: [], content }, this.key);
  }

  async signIn(to: TestDevice): Promise<string> {
    const reply = await this.call(to, '/api/mirror/request', { json: { event: await this.answer(to), folder: APP } });
    expect(reply.outcome).toBe('200 OK');
    return reply.json.token;
  }
}

/** A paused Mirror, and a rogue that it has paired with. */
export async function startWithRogue(options?: TestDevice['options']) {
  const [mirror, rogue] = await Promise.all([new TestDevice('A', options).start(), new Rogue().start()]);
  await mirror.api.pause();
  expect((await rogue.pairWith(mirror)).outcome).toBe('200 OK');
  return [mirror, rogue] as const;
}
