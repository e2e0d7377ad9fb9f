import type { ServerResponse } from 'node:http';
import { Alarm } from '../base/tasks.ts';
import { callerOf, isDistant, type RouteKind } from '../protocol/caller.ts';
import type { PeerState, SessionLine } from '../protocol/wire.ts';

const HEARTBEAT_MS = 20_000;
const ANNOUNCE_DELAY_MS = 5;
/** The least time since the last state. Progress can wait, but a change to fetch should not. */
const GAPS_MS = { progress: 100, changes: 15 };
const MOST_SESSIONS = 4;
/** A peer that lets this much pile up has stopped reading. */
const MOST_UNSENT_BYTES = 4 << 20;

export type News = keyof typeof GAPS_MS;

/** The sessions that one peer holds open to this device, and what they are told. */
export class IncomingSessions {
  readonly #ownState: () => PeerState;
  /** Each with the boot that opened it. A boot has one session. */
  readonly #sessions = new Map<ServerResponse, string>();
  readonly #announcement = new Alarm(() => this.#tellIfChanged());
  readonly #heartbeat = new Alarm(() => this.tellState());
  #lastTold = { text: '', at: 0 };
  #hasTwin = false;

  constructor(ownState: () => PeerState) {
    this.#ownState = ownState;
  }

  get isEmpty(): boolean {
    return this.#sessions.size === 0;
  }

  /** How a tunnel would come, if the peer were asked for one. It opens none over the DHT or a relay. */
  get callbackKind(): RouteKind | undefined {
    return [...this.#sessions.keys()].map(({ req }) => callerOf(req).route).findLast((route) => !isDistant(route));
  }

  /** Whether two running devices have the peer's identity. */
  get hasTwin(): boolean {
    return this.#hasTwin;
  }

  add(response: ServerResponse, boot: string): void {
    for (const [old, oldBoot] of this.#sessions) {
      if (oldBoot === boot || this.#sessions.size >= MOST_SESSIONS) this.#drop(old);
    }
    // Another boot's session is usually left over from before a restart. If it answers, it is a twin's.
    this.#tell({ roll_call: true });
    this.#sessions.set(response, boot);
    response.once('close', () => this.#drop(response));
    this.tellState();
  }

  hearRollCallAnswer(): void {
    this.#hasTwin = this.#sessions.size > 1;
    this.announce();
  }

  /** Tells this device's state shortly, if it has changed. */
  announce(news: News = 'progress'): void {
    if (this.isEmpty) return;
    this.#announcement.set(Math.max(ANNOUNCE_DELAY_MS, this.#lastTold.at + GAPS_MS[news] - performance.now()));
  }

  tellState(state = this.#ownState()): PeerState {
    this.#lastTold = { text: gist(state), at: performance.now() };
    this.#tell({ state });
    this.#heartbeat.clear();
    if (!this.isEmpty) this.#heartbeat.set(HEARTBEAT_MS);
    return state;
  }

  /** Naming the boot keeps a twin from answering in its place. */
  askForTunnel(ticket: string, boot: string | undefined): void {
    this.#tell({ callback: ticket }, boot);
  }

  close(): void {
    this.#announcement.stop();
    this.#heartbeat.stop();
    for (const response of this.#sessions.keys()) this.#drop(response);
  }

  #tellIfChanged(): void {
    const state = this.#ownState();
    if (gist(state) !== this.#lastTold.text) this.tellState(state);
  }

  #tell(line: SessionLine, onlyBoot?: string): void {
    for (const [response, boot] of this.#sessions) {
      if (response.writableLength > MOST_UNSENT_BYTES) this.#drop(response);
      else if (boot === (onlyBoot ?? boot)) response.write(`${JSON.stringify(line)}\n`);
    }
  }

  #drop(response: ServerResponse): void {
    if (!this.#sessions.delete(response)) return;
    response.destroy();
    this.#hasTwin &&= this.#sessions.size > 1;
    this.announce();
  }
}

function gist(state: PeerState): string {
  return JSON.stringify({ ...state, serial: 0, time: 0 });
}
