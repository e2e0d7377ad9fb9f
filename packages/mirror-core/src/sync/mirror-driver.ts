import { EventEmitter } from 'node:events';
import { Router } from '@koa/router';
import { MirrorError } from '../base/errors.ts';
import { Alarm } from '../base/tasks.ts';
import type { PeerConfig } from '../config/config.ts';
import { labelOf } from '../folder/app-landing.ts';
import { type SyncStyle, sends } from '../model/style.ts';
import type { OwnState } from '../peers/connection.ts';
import { Connections } from '../peers/connections.ts';
import type { LocalDevice } from '../peers/local-device.ts';
import { Sharing } from '../peers/sharing/sharing.ts';
import type { Gate } from '../protocol/gate.ts';
import { readJson, waitPatiently } from '../protocol/http.ts';
import { type LinkState, roundRequestSchema, V1 } from '../protocol/wire.ts';
import { AppSync } from './app-sync.ts';
import type { Link, LinkParts } from './link.ts';
import { linkStatus } from './link-status.ts';
import { answerRound, MirrorRound } from './mirror-round.ts';
import {
  type Counts,
  IDLE_ROUND,
  type LinkStatus,
  NOTHING,
  type PeerDriver,
  type Presence,
  type Round,
} from './peer-driver.ts';
import { noteSending, takingOver, tallyAtRest } from './transfers.ts';

const NOTE_SYNCED_MS = 500;

/** Syncs every app with the paired Mirrors. */
export class MirrorDriver extends EventEmitter<{ change: [] }> implements PeerDriver {
  readonly connections: Connections;
  readonly #self: LocalDevice;
  readonly #parts: LinkParts;
  readonly #sharing: Sharing;
  readonly #lastTaken = new WeakMap<Link, Counts['theirs']>();
  readonly #syncs = new Map<string, AppSync>();
  readonly #noteSynced = new Alarm(() => this.#recordSyncedPeers());
  /** Where each peer's apps stood when it was last noted as in sync, so that idling writes nothing. */
  readonly #syncedAt = new Map<string, string>();
  #closed = false;

  constructor(self: LocalDevice, parts: LinkParts) {
    super();
    this.#self = self;
    this.#parts = parts;
    this.connections = new Connections(self, (peer) => this.#stateFor(peer));
    this.#sharing = new Sharing(self, this.connections);
    this.connections.on('change', (peer) => {
      this.#hear(peer);
      this.update();
    });
    self.config.on('change', () => this.update());
    self.apps.on('change', () => this.update());
  }

  app(id: string): AppSync | undefined {
    return this.#syncs.get(id);
  }

  async requireApp(id: string): Promise<AppSync> {
    await this.#self.apps.require(id);
    const sync = this.#syncs.get(id);
    if (sync === undefined) throw new MirrorError('STOPPING', 'Mirror is shutting down.');
    return sync;
  }

  theirStyle(peer: string, app: string): SyncStyle | undefined {
    return this.#syncs.get(app)?.link(peer)?.theirs?.style;
  }

  presence(peer: PeerConfig): Presence {
    const { state, error } = this.connections.get(peer.peer_id) ?? {};
    return {
      online: state !== undefined,
      paused: state?.paused ?? false,
      error: error ? { code: error.code, message: error.message } : null,
    };
  }

  linkStatus(peer: PeerConfig, app: string): LinkStatus {
    const status = linkStatus(this.#syncs.get(app), peer.peer_id);
    return peer.their_endings?.[app] ? { ...status, state: 'idle', incoming: NOTHING, they_have_all: false } : status;
  }

  async connect(peer: PeerConfig): Promise<void> {
    await this.connections.get(peer.peer_id)?.connectNow();
  }

  countsSoFar(peer: PeerConfig, app: string): Counts | undefined {
    const sync = this.#syncs.get(app);
    const link = sync?.link(peer.peer_id);
    return sync && link && { own: tallyAtRest(sync, link), theirs: this.#lastTaken.get(link) };
  }

  beginRound(peer: PeerConfig, app: string, since?: Counts): Round {
    const sync = this.#syncs.get(app);
    const link = sync?.link(peer.peer_id);
    const ended = this.#self.config.peer(peer.peer_id)?.their_endings?.[app];
    return sync && link && !ended && link.theirs?.style !== 'paused'
      ? new MirrorRound(sync, link, this.#self.config.value.device_name, since)
      : IDLE_ROUND;
  }

  /** Follows the apps, the config and the peers' states. */
  update(): void {
    if (this.#closed) return;
    const { apps } = this.#self;
    for (const [id, sync] of this.#syncs) {
      if (apps.get(id) === sync.open) continue;
      this.#syncs.delete(id);
      void sync.close();
    }
    for (const open of apps.all.filter(({ folder }) => !this.#syncs.has(folder.id))) {
      const sync = new AppSync(this.#parts, open);
      this.#syncs.set(open.folder.id, sync);
      open.folder.on('published', () => this.connections.announce('changes'));
      open.folder.on('change', () => {
        for (const link of sync.links) tallyAtRest(sync, link);
        this.#changed();
      });
    }
    for (const sync of this.#syncs.values()) sync.update(this.connections.all);
    this.#changed();
  }

  routes(gate: Gate): Router {
    return new Router({ prefix: V1 }).post('/round', async (ctx) => {
      gate.mirrorPeer(ctx);
      const { peer, open } = await gate.authorize(ctx, 'talk');
      const request = await readJson(ctx, roundRequestSchema);
      const sync = await this.requireApp(open.folder.id);
      const link = sync.link(peer.peer_id);
      if (link === undefined)
        throw new MirrorError('FOLDER_NOT_ALLOWED', `${open.folder.id} is no longer shared with the caller.`);
      waitPatiently(ctx);
      ctx.body = await answerRound(sync, link, request).catch((error: Error) => {
        throw error instanceof MirrorError
          ? error
          : new MirrorError('SYNC_FAILED', `The other device could not fetch from this one (${error.message}).`);
      });
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#noteSynced.stop();
    this.connections.close();
    await Promise.all([...this.#syncs.values()].map((sync) => sync.close()));
  }

  #hear(peer: string): void {
    for (const link of [...this.#syncs.values()].flatMap((sync) => sync.link(peer) ?? [])) {
      const [boot, tally] = [link.connection.state?.boot, link.theirs?.taken];
      if (boot && tally) this.#lastTaken.set(link, { boot, tally });
      noteSending(link);
    }
  }

  #changed(): void {
    this.connections.announce();
    this.#noteSynced.set(NOTE_SYNCED_MS);
    this.emit('change');
  }

  #recordSyncedPeers(): void {
    for (const peer of this.#self.config.value.peers.filter(({ peer_id }) => this.connections.get(peer_id)?.state)) {
      const marks = Object.keys(peer.apps).map((app) => this.#syncs.get(app)?.open.folder.published);
      const inSync = Object.keys(peer.apps).every((app) => this.linkStatus(peer, app).state === 'idle');
      if (!inSync || this.#syncedAt.get(peer.peer_id) === marks.join()) continue;
      this.#syncedAt.set(peer.peer_id, marks.join());
      this.#self.config.noteSynced(peer.peer_id);
    }
  }

  #stateFor(peer: string): OwnState {
    const apps: OwnState['apps'] = {};
    for (const [id, { style, introduced }] of Object.entries(this.#self.config.peer(peer)?.apps ?? {})) {
      const sync = this.#syncs.get(id);
      const link = sync?.link(peer);
      const error = this.#self.apps.failures.get(id)?.message ?? null;
      const unopened = {
        style,
        head: null,
        have: null,
        left: { items: 0, files: 0, bytes: 0 },
        busy: error === null,
        error,
      };
      const state = sync && link && !this.#closed && !sync.open.folder.closed ? this.#linkState(sync, link) : unopened;
      apps[id] = introduced ? { ...state, introduced: true } : state;
    }
    return { paused: this.#parts.isPaused(), apps, ...this.#sharing.toldTo(peer) };
  }

  #linkState(sync: AppSync, link: Link): LinkState {
    const state = { ...sync.stateFor(link), taking: takingOver(sync, link), taken: tallyAtRest(sync, link) };
    if (link.theirs) return state;
    const { id, index } = sync.open.folder;
    const { files, bytes } = sends(link.style) ? index.totals : NOTHING;
    return { ...state, offer: { ...labelOf(this.#self.config.value, this.#self.apps.ground, { id }), files, bytes } };
  }
}
