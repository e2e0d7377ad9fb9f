/// <reference lib="es2024.sharedmemory" />
import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { eachBlock } from './read.ts';

const STEP_BYTES = 8 << 20;

/** Memory that a file's writer shares with the thread that hashes it: the length so far, complemented once it is final. */
export type Growth = BigInt64Array<SharedArrayBuffer>;

export function newGrowth(length: number): Growth {
  return new BigInt64Array(new SharedArrayBuffer(8)).fill(BigInt(length));
}

function announce(growth: Growth, value: bigint): void {
  Atomics.store(growth, 0, value);
  Atomics.notify(growth, 0);
}

export function growTo(growth: Growth, length: number): void {
  announce(growth, BigInt(length));
}

export function endAt(growth: Growth, length: number): void {
  announce(growth, ~BigInt(length));
}

/** Follows a file while it is written, and returns its SHA-256. The descriptor must stay open until then. */
export async function hashGrowing(fd: number, growth: Growth): Promise<string> {
  const hash = createHash('sha256');
  for (let position = 0; ; ) {
    const announced = Atomics.load(growth, 0);
    const length = Number(announced < 0 ? ~announced : announced);
    if (position < length) {
      // In steps, so that a download that is given up need not wait for the rest.
      const end = Math.min(length, position + STEP_BYTES);
      await eachBlock(fd, end, (bytes) => hash.update(bytes), position);
      position = end;
      await setImmediate();
    } else if (announced < 0) return hash.digest('hex');
    else await Atomics.waitAsync(growth, 0, announced).value;
  }
}
