import { EventEmitter, setMaxListeners } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { codeOf, MirrorError, messageOf } from '../base/errors.ts';
import { Alarm, backOff, type Deferred, deferred, Repeater } from '../base/tasks.ts';
import { count } from '../base/text.ts';
import { FRESHNESS_S } from '../identity/challenges.ts';
import { callsignOf } from '../identity/identity.ts';
import { lines, parseJson } from '../protocol/body.ts';
import { isDistant, type RouteKind } from '../protocol/caller.ts';
import type { Client } from '../protocol/client.ts';
import { anythingSchema, MAX_LINE, type PeerState, sessionLineSchema, V1 } from '../protocol/wire.ts';
import { directAddresses } from './address.ts';
import { Unreachable } from './dial.ts';
import { IncomingSessions, type News } from './incoming-sessions.ts';
import { Liveness } from './liveness.ts';
import type { LocalDevice } from './local-device.ts';
import { RouteBook } from './route-book.ts';

/** Two heartbeats, and some slack. */
const SILENCE_MS = 50_000;
const OPENING_MS = 20_000;
const NEARER_ROUTE_MS = 20_000;
const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 30_000;

/** A peer that has just gone is likely to be back soon, so the gap reaches its longest only after ten minutes. */
function retryDelay(failures: number, awayMs: number): number {
  return backOff(failures, FIRST_RETRY_MS, Math.min(LONGEST_RETRY_MS, 2000 + awayMs / 20));
}

export type OwnState = Pick<PeerState, 'paused' | 'apps' | 'two_way' | 'introductions' | 'unwanted' | 'ended'>;

/**
 * The standing relation with one paired Mirror. Each side holds a session open to the other, on which it
 * is told the other's state whenever that changes. Nothing else is sent while the two are in sync.
 */
export class Connection extends EventEmitter<{ change: []; missed: [] }> {
  readonly peer: string;
  readonly client: Client;
  /** What the peer last said; undefined while it is offline. */
  state: PeerState | undefined;
  readonly #self: LocalDevice;
  readonly #ownState: () => OwnState;
  readonly #incoming = new IncomingSessions(() => this.ownState());
  readonly #routes: RouteBook;
  readonly #retry = new Alarm(() => void this.#hold());
  readonly #watchdog = new Alarm(() => this.#session.abort());
  readonly #liveness: Liveness;
  readonly #probes = new Repeater(() => this.#probe());
  readonly #nextLook = new Alarm(() => void this.#looks.run());
  readonly #looks = new Repeater(() => this.#lookForNearerRoute());
  #session = new AbortController();
  #attempt: Deferred<unknown> | undefined;
  #holding = false;
  #hurried = false;
  #failures = 0;
  #awaySince = performance.now();
  #refusal: MirrorError | undefined;
  #skewMs = 0;
  #serial = 0;
  #closed = false;

  constructor(self: LocalDevice, peer: string, ownState: () => OwnState) {
    super();
    this.setMaxListeners(0);
    this.peer = peer;
    this.#self = self;
    this.#ownState = ownState;
    this.#routes = new RouteBook(self, peer, this.#incoming);
    this.#liveness = new Liveness(
      () => this.#routes.connect(this.state?.boot, this.signal),
      () => void this.#probes.run(),
    );
    this.client = this.#liveness.client;
    this.#retry.set(0);
  }

  get name(): string {
    return this.#self.config.peer(this.peer)?.name ?? 'The other device';
  }

  /** Ends when the current session does. */
  get signal(): AbortSignal {
    return this.#session.signal;
  }

  /** Whether the peer answers that it does not know this device. */
  get disowned(): boolean {
    return this.state === undefined && this.#refusal?.code === 'PEER_NOT_ALLOWED';
  }

  /** How the peer is reached, while it is. */
  get route(): RouteKind | undefined {
    return this.state && this.#routes.sessionKind;
  }

  /** Why syncing cannot work, other than the peer being away. */
  get error(): MirrorError | undefined {
    // A device that was introduced may not have heard of it yet. If it has removed this one, the introducer will say.
    if (this.disowned && this.#self.config.peer(this.peer)?.introduced) return undefined;
    if (this.state === undefined) return this.#refusal;
    if (Math.abs(this.#skewMs) <= FRESHNESS_S * 1000) return undefined;
    const difference = `${count(Math.round(Math.abs(this.#skewMs) / 60_000), 'minute')} ${this.#skewMs > 0 ? 'ahead of' : 'behind'}`;
    return new MirrorError(
      'CLOCK_SKEW',
      `The clock of ${this.name} is ${difference} this device's. Set both clocks right, and syncing resumes.`,
    );
  }

  ownState(): PeerState {
    return {
      ...this.#self.card(),
      ...this.#ownState(),
      reach: this.#self.anywhere.reach,
      twin: this.#incoming.hasTwin,
      boot: this.#self.boot,
      serial: ++this.#serial,
      time: this.#self.clock(),
    };
  }

  /** Tells the peer this device's state shortly, if it has changed. */
  announce(news?: News): void {
    this.#incoming.announce(news);
  }

  /** For a peer that is checking its session: the state goes out on that too. */
  confirmState(): PeerState {
    return this.#incoming.tellState();
  }

  hearRollCallAnswer(): void {
    const knew = this.#incoming.hasTwin;
    this.#incoming.hearRollCallAnswer();
    if (this.#incoming.hasTwin && !knew)
      this.#self.log.warn(`Two running devices have the identity of ${this.name}. Reset the identity of one.`);
  }

  /** Takes the addresses that discovery has heard. A peer that is still where it was needs no check. */
  discovered(addresses: string[]): void {
    if (this.state && addresses.includes(this.#routes.addressInUse ?? '')) this.#routes.hint(addresses);
    else this.nudge(addresses);
  }

  /** Tries at once if the peer is offline, and otherwise checks that it is still there. */
  nudge(addresses: string[] = []): void {
    this.#routes.hint(addresses);
    this.#failures = 0;
    if (isDistant(this.route)) this.#nextLook.set(0);
    if (this.state) void this.#probes.run();
    else if (this.#holding) this.#hurried = true;
    else this.#retry.set(0);
  }

  /** Resolves once the peer is online, or throws why it is not. */
  async connectNow(): Promise<void> {
    if (this.state) await this.#probes.run();
    const { anywhere, config } = this.#self;
    let failure = await this.#attemptNow();
    if (!this.state && (await anywhere.punch(this.peer))) failure = await this.#attemptNow();
    if (this.error) throw this.error;
    if (this.state) return;
    const peer = config.peer(this.peer);
    const advice = (peer && anywhere.troubleWith(peer)?.message) ?? 'Check that Mirror is running there.';
    throw new MirrorError(
      'UNREACHABLE',
      `${this.name} is offline or cannot be reached (${messageOf(failure)}). ${advice}`,
    );
  }

  /** One more connection to the peer, for the caller's own use. */
  dial(signal: AbortSignal): Promise<Duplex> {
    return this.#routes.connect(this.state?.boot, signal);
  }

  /** Ends the session, so that the next one takes the best route that is allowed now. */
  reconnect(): void {
    this.#hurried = true;
    this.#session.abort();
  }

  /** Takes a session that the peer has opened. */
  admit(response: ServerResponse, boot: string, addresses: string[]): void {
    this.#incoming.add(response, boot);
    this.nudge(addresses);
  }

  /** Takes a state from the session, or from a request or a reply that carried one. */
  hear(state: PeerState): void {
    if (state.boot !== this.state?.boot || state.serial <= this.state.serial) return;
    this.#take(state);
  }

  close(): void {
    this.#closed = true;
    this.#retry.stop();
    this.#watchdog.stop();
    this.#nextLook.stop();
    this.#attempt?.resolve(new Error('it was removed'));
    this.#session.abort();
    this.#incoming.close();
    this.#liveness.reset();
  }

  /** Resolves to why it failed, if it did. */
  async #attemptNow(): Promise<unknown> {
    let failure: unknown;
    // An attempt under way may have begun before the peer came back.
    for (let attempts = this.#holding ? 2 : 1; attempts > 0 && !this.state && !this.#closed; attempts--) {
      this.#attempt ??= deferred();
      this.nudge();
      failure = await this.#attempt.promise;
    }
    return failure;
  }

  async #probe(): Promise<void> {
    const session = this.#session;
    if (this.state === undefined || (await this.#liveness.isAlive(this.state.boot, session.signal))) return;
    session.abort();
    if (session === this.#session) this.#goOffline();
  }

  async #lookForNearerRoute(): Promise<void> {
    const { state, signal } = this;
    if (state === undefined || !isDistant(this.route)) return;
    this.#routes.hint(directAddresses(state.addresses));
    if ((await this.#routes.hasNearerRoute(state.boot, signal)) && !signal.aborted) this.reconnect();
    else this.#nextLook.set(NEARER_ROUTE_MS);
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
    if (JSON.stringify(known?.reach) !== JSON.stringify(state.reach))
      config.notePeer(this.peer, { reach: state.reach });
    if (arriving && isDistant(this.route)) this.#nextLook.set(0);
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
    this.#liveness.reset();
    this.#refusal = this.#refusalIn(failure);
    if (failure instanceof Unreachable && !this.#closed) this.emit('missed');
    else if (performance.now() - startedAt > OPENING_MS) this.#failures = 0;
    this.#goOffline();
    this.#endAttempt(failure);
    const awayMs = this.#refusal ? Number.POSITIVE_INFINITY : performance.now() - this.#awaySince;
    this.#retry.set(this.#hurried ? 0 : retryDelay(this.#failures++, awayMs));
  }

  #refusalIn(failure: unknown): MirrorError | undefined {
    if (failure instanceof Unreachable && failure.proxyTrouble) {
      const message = `${this.name} cannot be reached at ${failure.proxyTrouble}. To change the address, run: mirror peer address`;
      return new MirrorError('PROXY_REFUSED', message);
    }
    if (codeOf(failure) !== 'PEER_NOT_ALLOWED') return undefined;
    const message = `${this.name} has removed this device. Pair the two again, or remove it here too.`;
    return new MirrorError('PEER_NOT_ALLOWED', message);
  }

  async #listen(): Promise<Error> {
    this.#watchdog.set(OPENING_MS);
    const session = await this.client.call(`${V1}/session`, {
      body: this.ownState(),
      patient: true,
      signal: this.signal,
    });
    for await (const text of lines(session, MAX_LINE)) {
      this.#watchdog.clear();
      this.#watchdog.set(SILENCE_MS);
      const { state, callback, roll_call } = parseJson(sessionLineSchema, text, 'BAD_REPLY');
      if (callback) this.#routes.callBack(callback);
      if (roll_call) this.#answerRollCall();
      if (state === undefined || this.signal.aborted) continue;
      if (this.state) this.hear(state);
      else this.#take(state);
      this.#liveness.beat(state);
      this.#endAttempt(undefined);
    }
    return new Error('it closed the connection');
  }

  #answerRollCall(): void {
    this.client.json(`${V1}/present`, anythingSchema, { body: {}, signal: this.signal }).catch(() => undefined);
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
      this.#awaySince = performance.now();
      this.#self.log.info(`${this.name} is offline.`);
      this.#self.config.notePeer(this.peer, { last_seen_at: new Date().toISOString() });
    }
    this.emit('change');
  }
}
