import { setTimeout } from 'node:timers/promises';

const SLICES_PER_SECOND = 10;
/** Lets the next slice make up for a timer that fired late. */
const SLACK_MS = 50;

/** One allowance, shared by every transfer in a direction. */
export class RateLimit {
  readonly #bytesPerSecond: () => number;
  #freeAt = 0;

  /** A rate of 0 is no limit. It is read as bytes flow, so a new setting takes effect at once. */
  constructor(bytesPerSecond: () => number) {
    this.#bytesPerSecond = bytesPerSecond;
  }

  async *pace(source: AsyncIterable<Buffer> | Iterable<Buffer>): AsyncGenerator<Buffer> {
    for await (let bytes of source) {
      for (let rate = this.#bytesPerSecond(); rate > 0 && bytes.length > 0; rate = this.#bytesPerSecond()) {
        const slice = bytes.subarray(0, Math.ceil(rate / SLICES_PER_SECOND));
        bytes = bytes.subarray(slice.length);
        this.#freeAt = Math.max(this.#freeAt, performance.now() - SLACK_MS) + (slice.length / rate) * 1000;
        if (this.#freeAt > performance.now()) await setTimeout(this.#freeAt - performance.now());
        yield slice;
      }
      if (bytes.length > 0) yield bytes;
    }
  }
}
