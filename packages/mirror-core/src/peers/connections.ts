import { EventEmitter } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { Router } from '@koa/router';
import type { Context } from 'koa';
import { MirrorError } from '../base/errors.ts';
import { callerOf, isLocalAddress } from '../protocol/caller.ts';
import type { Gate } from '../protocol/gate.ts';
import { readJson, waitPatiently } from '../protocol/http.ts';
import { type Card, stateSchema, V1 } from '../protocol/wire.ts';
import { directAddresses, hostPort } from './address.ts';
import { Connection, type OwnState } from './connection.ts';
import type { News } from './incoming-sessions.ts';
import type { LocalDevice } from './local-device.ts';

/** Where a caller may be reached. Behind a tunnel, neither its own addresses nor the proxy's mean anything here. */
export function addressesOfCaller(request: IncomingMessage, card: Card): string[] {
  const { address, tunnelled } = callerOf(request);
  return tunnelled ? [] : directAddresses([hostPort(address, card.port), ...card.addresses]);
}

/** One connection for each paired Mirror in the config. */
export class Connections extends EventEmitter<{ change: [peer: string]; missed: [] }> {
  readonly #self: LocalDevice;
  readonly #ownState: (peer: string) => OwnState;
  readonly #byPeer = new Map<string, Connection>();
  #closed = false;

  constructor(self: LocalDevice, ownState: (peer: string) => OwnState) {
    super();
    this.#self = self;
    this.#ownState = ownState;
    self.config.on('change', () => this.#matchConfig());
    this.#matchConfig();
  }

  get all(): Connection[] {
    return [...this.#byPeer.values()];
  }

  get(peer: string): Connection | undefined {
    return this.#byPeer.get(peer);
  }

  announce(news?: News): void {
    for (const connection of this.#byPeer.values()) connection.announce(news);
  }

  routes(gate: Gate): Router {
    const connectionOf = (ctx: Context): Connection => {
      const connection = this.get(gate.mirrorPeer(ctx).peer_id);
      if (connection === undefined) throw new MirrorError('STOPPING', 'This device is shutting down.');
      return connection;
    };
    return new Router({ prefix: V1 })
      .get('/state', (ctx) => {
        ctx.body = connectionOf(ctx).confirmState();
      })
      .post('/present', (ctx) => {
        connectionOf(ctx).hearRollCallAnswer();
        ctx.body = { success: true };
      })
      .post('/session', async (ctx) => {
        const connection = connectionOf(ctx);
        this.#checkRoute(ctx.req, connection.peer);
        const state = await readJson(ctx, stateSchema);
        waitPatiently(ctx);
        ctx.respond = false;
        ctx.res.writeHead(200, { 'Content-Type': 'application/x-ndjson' });
        connection.admit(ctx.res, state.boot, addressesOfCaller(ctx.req, state));
      });
  }

  close(): void {
    this.#closed = true;
    this.#matchConfig();
  }

  #checkRoute(request: IncomingMessage, peer: string): void {
    const { route, address } = callerOf(request);
    // A tunnel that this device opened may be known by a name, and was checked when it was dialled.
    const isLocal = route === 'direct' && (isIP(address) === 0 || isLocalAddress(address));
    if (this.#self.config.peer(peer)?.local_only && !isLocal)
      throw new MirrorError('LOCAL_ONLY', 'it syncs with this device only on the local network');
  }

  #matchConfig(): void {
    const mirrors = this.#closed ? [] : this.#self.config.value.peers.filter(({ kind }) => kind === 'mirror');
    for (const [peer, connection] of this.#byPeer) {
      if (mirrors.some(({ peer_id }) => peer_id === peer)) continue;
      this.#byPeer.delete(peer);
      connection.close();
    }
    for (const { peer_id: peer } of mirrors.filter(({ peer_id }) => !this.#byPeer.has(peer_id))) {
      const connection = new Connection(this.#self, peer, () => this.#ownState(peer));
      this.#byPeer.set(
        peer,
        connection.on('change', () => this.emit('change', peer)).on('missed', () => this.emit('missed')),
      );
    }
    this.announce();
  }
}
