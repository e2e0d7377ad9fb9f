import type { ServerResponse } from 'node:http';
import type { SessionLine } from '../protocol/wire.ts';

const MOST_SESSIONS = 4;
/** A peer that lets this much pile up has stopped reading. */
const MOST_UNSENT_BYTES = 4 << 20;

/** The sessions that one peer holds open to this device. */
export class Audience {
  readonly #sessions = new Map<ServerResponse, string>();

  get size(): number {
    return this.#sessions.size;
  }

  get boots(): Set<string> {
    return new Set(this.#sessions.values());
  }

  add(response: ServerResponse, boot: string, onClose: () => void): void {
    for (const [old, oldBoot] of this.#sessions) {
      if (oldBoot !== boot && this.#sessions.size < MOST_SESSIONS) continue;
      this.#sessions.delete(old);
      old.destroy();
    }
    this.#sessions.set(response, boot);
    response.once('close', () => {
      this.#sessions.delete(response);
      onClose();
    });
  }

  tell(line: SessionLine): void {
    for (const response of this.#sessions.keys()) {
      if (response.writableLength > MOST_UNSENT_BYTES) response.destroy();
      else response.write(`${JSON.stringify(line)}\n`);
    }
  }

  dismiss(): void {
    for (const response of this.#sessions.keys()) response.destroy();
  }
}
