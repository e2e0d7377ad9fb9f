import { randomBytes } from 'node:crypto';
import type { Duplex } from 'node:stream';
import { type Address, tryAddress } from './address.ts';
import type { Audience } from './audience.ts';
import { dial, openTunnel, type Route, routesTo } from './dial.ts';
import type { Self } from './self.ts';

const MOST_REMEMBERED = 8;
const MOST_HINTS = 32;
const CALLBACK_TIMEOUT_MS = 6000;

/** The ways to reach one peer: its stored addresses, those heard of since, and asking it to call back. */
export class RouteBook {
  readonly #self: Self;
  readonly #peer: string;
  readonly #audience: Audience;
  #hints: string[] = [];
  #lastWorked: Address | 'callback' | undefined;

  constructor(self: Self, peer: string, audience: Audience) {
    this.#self = self;
    this.#peer = peer;
    this.#audience = audience;
  }

  hint(addresses: string[]): void {
    this.#hints = [...new Set([...addresses, ...this.#hints])].slice(0, MOST_HINTS);
  }

  /** Lets a direct route win again. */
  startOver(): void {
    this.#lastWorked = undefined;
  }

  async connect(signal: AbortSignal): Promise<Duplex> {
    const { socket, route } = await dial(this.#routes(), this.#self.identity, this.#peer, signal);
    this.#lastWorked = route.address ?? 'callback';
    if (route.address) this.#remember(route.address.text);
    return socket;
  }

  /** Opens a connection for the peer to use, the way that this device reaches it. */
  async callBack(ticket: string): Promise<void> {
    const address = this.#lastWorked;
    if (typeof address !== 'object') return;
    const stream = await openTunnel(address, this.#self.identity, AbortSignal.timeout(CALLBACK_TIMEOUT_MS), ticket);
    this.#self.listener.serveCallback(stream, address.host);
  }

  #routes(): Route[] {
    const { config, identity, listener } = this.#self;
    const texts = new Set([...(config.peer(this.#peer)?.addresses ?? []), ...this.#hints]);
    const routes = [...texts]
      .flatMap((text) => tryAddress(text) ?? [])
      .flatMap((address) => routesTo(address, identity));
    if (this.#audience.size === 0) return routes;
    const callback: Route = {
      open: (signal) => {
        const ticket = randomBytes(16).toString('hex');
        this.#audience.tell({ callback: ticket });
        return listener.awaitTunnel(ticket, this.#peer, signal);
      },
    };
    return this.#lastWorked === 'callback' ? [callback, ...routes] : [...routes, callback];
  }

  #remember(text: string): void {
    const stored = this.#self.config.peer(this.#peer)?.addresses ?? [];
    if (stored[0] === text) return;
    // A proxy's address was typed by someone, and cannot be discovered again.
    const addresses = [...new Set([text, ...stored])].filter(
      (known, position) => position < MOST_REMEMBERED || known.includes('://'),
    );
    this.#self.config.notePeer(this.#peer, { addresses });
  }
}
