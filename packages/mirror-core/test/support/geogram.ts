import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { npubEncode } from 'nostr-tools/nip19';
import { finalizeEvent, generateSecretKey, getPublicKey, verifyEvent } from 'nostr-tools/pure';
import { expect, onTestFinished } from 'vitest';
import type { SyncStyle } from '../../src/types.ts';
import { APP, TestDevice } from './devices.ts';
import { Dir, tempDir } from './files.ts';
import { type Reachable, send } from './requests.ts';

export const sha1 = (bytes: string | Uint8Array) => createHash('sha1').update(bytes).digest('hex');

type Query = Record<string, string>;
type Handler = (query: Query, body: Buffer, request: http.IncomingMessage, response: http.ServerResponse) => unknown;

class Refusal {
  constructor(
    readonly status: number,
    readonly code: string,
  ) {}
}

/**
 * A Geogram device with one app, as its documents and its source describe it. It pairs with anyone, never deletes,
 * lets the later time win, and dates a file by its arrival. As a `Dir`, it is the folder of that app.
 */
export class Phone extends Dir {
  readonly npub: string;
  readonly allowed = new Set<string>();
  readonly tokens = new Set<string>();
  /** Each request's route, and the path and range that it named. */
  readonly heard: string[] = [];
  honoursRanges = true;
  port = 0;
  /** Runs before a request's body is read, and may answer it. */
  beforeBody: ((query: Query, response: http.ServerResponse) => void) | undefined;
  readonly #nonces = new Set<string>();
  readonly #server = http.createServer((request, response) => void this.#serve(request, response));

  /** A test may replace one. What it returns is sent as JSON, unless that is nothing. */
  readonly routes: Record<string, Handler> = {
    status: () => ({ service: 'Geogram', npub: this.npub, nickname: this.name, platform: 'android' }),
    pair: (_query, body) => {
      this.allowed.add(JSON.parse(body.toString()).npub);
      return this.card;
    },
    challenge: () => {
      const nonce = randomBytes(32).toString('hex');
      this.#nonces.add(nonce);
      return { nonce };
    },
    request: (_query, body) => {
      const { event } = JSON.parse(body.toString());
      const nonce = new RegExp(`^mirror_response:(\\w+):${APP}$`).exec(event.content)?.[1] ?? '';
      if (!verifyEvent(event) || !this.#nonces.delete(nonce)) throw new Refusal(401, 'INVALID_CHALLENGE');
      if (!this.allowed.has(npubEncode(event.pubkey))) throw new Refusal(403, 'PEER_NOT_ALLOWED');
      const token = randomBytes(16).toString('hex');
      this.tokens.add(token);
      return { allowed: true, token };
    },
    manifest: () => ({ files: this.listed() }),
    file: (query, _body, request, response) => {
      if (!this.has(query.path!)) throw new Refusal(404, 'FILE_NOT_FOUND');
      const bytes = fs.readFileSync(this.at(query.path));
      const start = this.honoursRanges ? Number(/\d+/.exec(request.headers.range ?? '')?.[0] ?? 0) : 0;
      if (start > 0) response.writeHead(206, { 'Content-Range': `bytes ${start}-${bytes.length - 1}/${bytes.length}` });
      response.end(bytes.subarray(start));
    },
    upload: (query, body) => {
      if (sha1(body) !== query.sha1) throw new Refusal(400, 'SHA1_MISMATCH');
      this.write(query.path!, body);
      return { path: query.path, size: body.length };
    },
  };

  constructor(
    readonly name = 'Phone',
    readonly key = generateSecretKey(),
  ) {
    super(path.join(tempDir(), APP));
    this.npub = npubEncode(getPublicKey(key));
    this.mkdir();
    onTestFinished(() => this.stop());
  }

  get address() {
    return `127.0.0.1:${this.port}`;
  }

  get card() {
    return { npub: this.npub, callsign: 'X1TEST', device_name: this.name, platform: 'android' };
  }

  async start(port = 0, host = '127.0.0.1') {
    await once(this.#server.listen(port, host), 'listening');
    this.port = (this.#server.address() as AddressInfo).port;
    return this;
  }

  stop() {
    this.#server.close().closeAllConnections();
  }

  listed() {
    return Object.entries(this.tree())
      .filter(([file, content]) => content !== 'dir' && !file.startsWith('.') && !file.startsWith('log/'))
      .map(([file]) => {
        const { size, mtimeMs } = fs.statSync(this.at(file));
        return { path: file, sha1: sha1(fs.readFileSync(this.at(file))), size, mtime: Math.floor(mtimeMs / 1000) };
      });
  }

  askToPair(to: Reachable, fields: object = {}) {
    return send(to, '/api/mirror/pair', { json: { ...this.card, address: this.address, apps: [APP], ...fields } });
  }

  sign(nonce: string, folder = APP, fields: object = {}) {
    const content = `mirror_response:${nonce}:${folder}`;
    return finalizeEvent(
      { kind: 1, created_at: Math.floor(Date.now() / 1000), tags: [], content, ...fields },
      this.key,
    );
  }

  async answer(to: Reachable, folder = APP, fields: object = {}) {
    return this.sign((await send(to, '/api/mirror/challenge', { query: { folder } })).json.nonce, folder, fields);
  }

  async signIn(to: Reachable, folder = APP): Promise<string> {
    const { json } = await send(to, '/api/mirror/request', { json: { event: await this.answer(to, folder), folder } });
    expect(json).toMatchObject({ success: true, allowed: true });
    return json.token;
  }

  /** Its own Sync Now. Resolves to the code of each upload that was refused. */
  async syncWith(to: Reachable) {
    const token = await this.signIn(to);
    const manifest = await send(to, '/api/mirror/manifest', { query: { folder: APP, token } });
    const theirs: ReturnType<Phone['listed']> = manifest.json.files;
    const ours = this.listed();
    const wins = (file: (typeof ours)[number], others: typeof ours) =>
      others.every((other) => other.path !== file.path || (other.sha1 !== file.sha1 && other.mtime < file.mtime));
    for (const { path } of theirs.filter((file) => wins(file, ours)))
      this.write(path, (await send(to, '/api/mirror/file', { query: { path, token } })).bytes);
    const refused: Query = {};
    for (const { path, sha1 } of ours.filter((file) => wins(file, theirs))) {
      const body = fs.readFileSync(this.at(path));
      const { code } = await send(to, '/api/mirror/upload', { query: { path, sha1, token }, body });
      if (code) refused[path] = code;
    }
    return refused;
  }

  async #serve(request: http.IncomingMessage, response: http.ServerResponse) {
    const url = new URL(request.url ?? '', 'http://phone');
    const [route, query] = [path.basename(url.pathname), Object.fromEntries(url.searchParams)];
    this.heard.push([route, query.path, request.headers.range].filter(Boolean).join(' '));
    this.beforeBody?.(query, response);
    if (response.headersSent) return;
    try {
      const body = await buffer(request);
      if (['manifest', 'file', 'upload'].includes(route) && !this.tokens.has(query.token!))
        throw new Refusal(401, 'INVALID_TOKEN');
      const reply = await this.routes[route]!(query, body, request, response);
      if (reply) response.end(JSON.stringify({ success: true, ...reply }));
    } catch (error) {
      const { status, code } = error instanceof Refusal ? error : new Refusal(400, 'INVALID_REQUEST');
      response.writeHead(status).end(JSON.stringify({ success: false, error: code, code }));
    }
  }
}

/** Pairs as Mirror's wizard does. `style` is Mirror's. */
export async function pairPhone(mirror: TestDevice, phone: Phone, style: SyncStyle = 'sendReceive') {
  const { id } = await mirror.api.pair.start({ target: phone.address, apps: [{ id: APP, style }] });
  await mirror.api.pair.finish({ id });
}

/** A paused Mirror and a phone, paired. They are apart until a test calls `sync`. */
export async function startWithPhone(style: SyncStyle = 'sendReceive', options?: TestDevice['options']) {
  const [mirror, phone] = await Promise.all([new TestDevice('A', options).start(), new Phone().start()]);
  await mirror.api.pause();
  await pairPhone(mirror, phone, style);
  return [mirror, phone] as const;
}

/** A running Mirror, and a phone that has paired with it and gives no usable status. Only the phone can start a sync. */
export async function startWithCaller(
  files: Record<string, string | Uint8Array> = {},
  options?: TestDevice['options'],
) {
  const [mirror, phone] = [new TestDevice('A', options), await new Phone().start()];
  phone.routes.status = () => ({});
  mirror.writeAll(files);
  await mirror.start();
  await mirror.api.setup.open({ acceptAll: true });
  expect((await phone.askToPair(mirror)).status).toBe(200);
  await mirror.api.setup.close();
  return [mirror, phone] as const;
}
