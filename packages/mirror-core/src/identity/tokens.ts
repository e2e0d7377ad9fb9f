import { randomUUID } from 'node:crypto';
import type { SyncStyle } from '../model/style.ts';

const LIFETIME_MS = 3_600_000;
const MOST_PER_LINK = 32;

/** What a token was issued for. */
export interface Grant {
  peer: string;
  app: string;
  style: SyncStyle;
}

export class Tokens {
  readonly #clock: () => number;
  readonly #grants = new Map<string, Grant & { expires: number }>();

  constructor(clock: () => number) {
    this.#clock = clock;
  }

  issue(grant: Grant): { token: string; expires_at: number } {
    const sameLink = [...this.#grants].filter(([, { peer, app }]) => peer === grant.peer && app === grant.app);
    for (const [oldest] of sameLink.slice(0, 1 - MOST_PER_LINK)) this.#grants.delete(oldest);
    const [token, expires] = [randomUUID(), this.#clock() + LIFETIME_MS];
    this.#grants.set(token, { ...grant, expires });
    return { token, expires_at: Math.floor(expires / 1000) };
  }

  lookUp(token: string): Grant | undefined {
    const grant = this.#grants.get(token);
    return grant && grant.expires > this.#clock() ? grant : undefined;
  }

  keepOnly(isValid: (grant: Grant) => boolean): void {
    for (const [token, grant] of this.#grants) {
      if (!isValid(grant)) this.#grants.delete(token);
    }
  }
}
