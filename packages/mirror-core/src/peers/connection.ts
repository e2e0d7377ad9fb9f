import { EventEmitter, setMaxListeners } from 'node:events';
import type { ServerResponse } from 'node:http';
import { FRESHNESS_S } from '../identity/challenges.ts';
import { callsignOf } from '../identity/identity.ts';
import { codeOf, MirrorError, messageOf } from '../model/errors.ts';
import { Alarm, backOff, type Deferred, deferred } from '../model/tasks.ts';
import { count } from '../model/text.ts';
import { lines, parseJson } from '../protocol/body.ts';
import { Client } from '../protocol/client.ts';
import { MAX_LINE, type PeerState, sessionLineSchema, stateSchema, V1 } from '../protocol/wire.ts';
import { Audience } from './audience.ts';
import { RouteBook } from './route-book.ts';
import type { Self } from './self.ts';

const HEARTBEAT_MS = 20_000;
const SILENCE_MS = 50_000;
const PROBE_MS = 3000;
const ANNOUNCE_DELAY_MS = 5;
const ANNOUNCE_GAP_MS = 40;
const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 30_000;

export type OwnState = Pick<PeerState, 'paused' | 'apps'>;

/**
 * The standing relation with one paired Mirror. Each side holds a session open to the other, on which it
 * is told the other's state whenever that changes. Nothing else is sent while the two are in sync.
 */
export class Connection extends EventEmitter<{ change: [] }> {
  readonly peer: string;
  readonly client: Client;
  /** What the peer last said; undefined while it is offline. */
  state: PeerState | undefined;
  readonly #self: Self;
  readonly #ownState: () => OwnState;
  readonly #audience = new Audience();
  readonly #routes: RouteBook;
  readonly #retry = new Alarm(() => void this.#hold());
  readonly #watchdog = new Alarm(() => this.#session.abort());
  readonly #announcement = new Alarm(() => this.#tell(false));
  readonly #heartbeat = new Alarm(() => this.#tell(true));
  #session = new AbortController();
  #attempt: Deferred<unknown> | undefined;
  #holding = false;
  #hurried = false;
  #failures = 0;
  #refusal: MirrorError | undefined;
  #skewMs = 0;
  #serial = 0;
  #lastTold = { text: '', at: 0 };
  /** The boot that opened the newest session here. Hearing from another after it means that there are two. */
  #newestBoot: string | undefined;
  #sawTwin = false;
  #closed = false;

  constructor(self: Self, peer: string, ownState: () => OwnState) {
    super();
    this.setMaxListeners(0);
    this.peer = peer;
    this.#self = self;
    this.#ownState = ownState;
    this.#routes = new RouteBook(self, peer, this.#audience);
    this.client = new Client(() => this.#routes.connect(this.signal));
    this.#retry.set(0);
  }

  get name(): string {
    return this.#self.config.peer(this.peer)?.name ?? 'The other device';
  }

  /** Ends when the current session does. */
  get signal(): AbortSignal {
    return this.#session.signal;
  }

  /** Why syncing cannot work although the peer answers. */
  get error(): MirrorError | undefined {
    if (this.state === undefined) return this.#refusal;
    if (Math.abs(this.#skewMs) <= FRESHNESS_S * 1000) return undefined;
    const difference = `${count(Math.round(Math.abs(this.#skewMs) / 60_000), 'minute')} ${this.#skewMs > 0 ? 'ahead of' : 'behind'}`;
    return new MirrorError(
      'CLOCK_SKEW',
      `The clock of ${this.name} is ${difference} this device's. Set both clocks right, and syncing resumes.`,
    );
  }

  ownState(): PeerState {
    const twin = this.#sawTwin && this.#audience.boots.size > 1;
    return {
      ...this.#self.card(),
      ...this.#ownState(),
      twin,
      boot: this.#self.boot,
      serial: ++this.#serial,
      time: this.#self.clock(),
    };
  }

  /** Tells the peer this device's state shortly, if it has changed. */
  announce(): void {
    this.#announcement.set(Math.max(ANNOUNCE_DELAY_MS, this.#lastTold.at + ANNOUNCE_GAP_MS - performance.now()));
  }

  /** Tries at once if the peer is offline, and otherwise checks that it is still there. */
  nudge(addresses: string[] = []): void {
    this.#routes.hint(addresses);
    this.#failures = 0;
    if (this.state) void this.#probe();
    else if (this.#holding) this.#hurried = true;
    else this.#retry.set(0);
  }

  /** Resolves once the peer is online, or throws why it is not. */
  async connectNow(): Promise<void> {
    if (this.state) await this.#probe();
    let failure: unknown;
    // An attempt under way may have begun before the peer came back.
    for (let attempts = this.#holding ? 2 : 1; attempts > 0 && !this.state && !this.#closed; attempts--) {
      this.#attempt ??= deferred();
      this.nudge();
      failure = await this.#attempt.promise;
    }
    if (this.error) throw this.error;
    if (this.state) return;
    throw new MirrorError(
      'UNREACHABLE',
      `${this.name} is offline or cannot be reached (${messageOf(failure)}). Check that Mirror is running there.`,
    );
  }

  /** Takes a session that the peer has opened. */
  admit(response: ServerResponse, boot: string, addresses: string[]): void {
    this.#audience.add(response, boot, () => {
      if (this.#audience.boots.size < 2) this.#sawTwin = false;
      this.announce();
    });
    this.#newestBoot = boot;
    this.#tell(true);
    this.nudge(addresses);
  }

  /** Takes a state from the session, or from a request or a reply that carried one. */
  hear(state: PeerState): void {
    if (state.boot !== this.state?.boot || state.serial <= this.state.serial) return;
    this.#take(state);
  }

  close(): void {
    this.#closed = true;
    for (const alarm of [this.#retry, this.#watchdog, this.#announcement, this.#heartbeat]) alarm.stop();
    this.#attempt?.resolve(new Error('it was removed'));
    this.#session.abort();
    this.#audience.dismiss();
    this.client.disconnect();
  }

  #tell(always: boolean): void {
    if (this.#audience.size === 0 || this.#closed) return;
    const state = this.ownState();
    const text = JSON.stringify({ ...state, serial: 0, time: 0 });
    if (!always && text === this.#lastTold.text) return;
    this.#lastTold = { text, at: performance.now() };
    this.#audience.tell({ state });
    this.#heartbeat.clear();
    this.#heartbeat.set(HEARTBEAT_MS);
  }

  /** A session can look alive long after its cable is gone, so ask, and drop it if nothing comes. */
  async #probe(): Promise<void> {
    const session = this.#session;
    const timer = setTimeout(() => session.abort(), PROBE_MS);
    try {
      const state = await this.client.json(`${V1}/state`, stateSchema, { signal: session.signal });
      if (state.boot !== this.state?.boot) throw new Error('restarted');
      if (state.boot !== this.#newestBoot && this.#audience.boots.size > 1) this.#noticeTwin();
      this.hear(state);
    } catch {
      session.abort();
      if (session === this.#session) this.#goOffline();
    } finally {
      clearTimeout(timer);
    }
  }

  #noticeTwin(): void {
    if (!this.#sawTwin)
      this.#self.log.warn(`Two running devices have the identity of ${this.name}. Reset the identity of one.`);
    this.#sawTwin = true;
    this.announce();
  }

  #take(state: PeerState): void {
    const { config, log, clock } = this.#self;
    const arriving = this.state === undefined;
    this.state = state;
    this.#skewMs = state.time - clock();
    const known = config.peer(this.peer);
    if (arriving || known?.name !== state.name || known.npub !== state.npub) {
      const { name, npub, platform } = state;
      config.notePeer(this.peer, {
        name,
        npub,
        platform,
        callsign: callsignOf(npub),
        last_seen_at: new Date().toISOString(),
      });
    }
    if (arriving) log.info(`${this.name} is online.`);
    this.emit('change');
  }

  async #hold(): Promise<void> {
    this.#holding = true;
    this.#hurried = false;
    this.#session = new AbortController();
    setMaxListeners(0, this.signal);
    this.#routes.startOver();
    const startedAt = performance.now();
    const failure = await this.#listen().catch((error: unknown) => error);
    this.#holding = false;
    this.#watchdog.clear();
    this.#session.abort();
    this.client.disconnect();
    const refused = codeOf(failure) === 'PEER_NOT_ALLOWED';
    this.#refusal = refused
      ? new MirrorError(
          'PEER_NOT_ALLOWED',
          `${this.name} has removed this device. Pair the two again, or remove it here too.`,
        )
      : undefined;
    this.#goOffline();
    this.#endAttempt(failure);
    if (performance.now() - startedAt > SILENCE_MS) this.#failures = 0;
    this.#retry.set(this.#hurried ? 0 : backOff(this.#failures++, FIRST_RETRY_MS, LONGEST_RETRY_MS));
  }

  async #listen(): Promise<Error> {
    this.#watchdog.set(SILENCE_MS / 5);
    const session = await this.client.call(`${V1}/session`, {
      body: this.ownState(),
      patient: true,
      signal: this.signal,
    });
    for await (const text of lines(session, MAX_LINE)) {
      this.#watchdog.clear();
      this.#watchdog.set(SILENCE_MS);
      const { state, callback } = parseJson(sessionLineSchema, text, 'BAD_REPLY');
      // The peer gives up on a tunnel that does not come, and asks again.
      if (callback) this.#routes.callBack(callback).catch(() => undefined);
      if (state === undefined || this.signal.aborted) continue;
      if (this.state) this.hear(state);
      else this.#take(state);
      this.#endAttempt(undefined);
    }
    return new Error('it closed the connection');
  }

  #endAttempt(failure: unknown): void {
    this.#attempt?.resolve(failure);
    this.#attempt = undefined;
  }

  #goOffline(): void {
    const wasOnline = this.state !== undefined;
    this.state = undefined;
    if (this.#closed) return;
    if (wasOnline) {
      this.#self.log.info(`${this.name} is offline.`);
      this.#self.config.notePeer(this.peer, { last_seen_at: new Date().toISOString() });
    }
    this.emit('change');
  }
}
