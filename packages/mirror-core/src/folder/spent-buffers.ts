import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

// A transfer makes few objects, so V8 seldom sweeps its young ones, and their buffers pile up until it marks the
// whole heap. A young sweep now and then does the same job for far less.

const SWEEP_EVERY_BYTES = 8 << 20;

type Collect = (options: { type: 'minor' }) => void;

let collect: Collect | undefined;
let unswept = 0;

function collector(): Collect {
  setFlagsFromString('--expose-gc');
  return runInNewContext('globalThis.gc') ?? (() => undefined);
}

/** Call it for each block of a large file that passes through. */
export function noteSpent(bytes: number): void {
  unswept += bytes;
  if (unswept < SWEEP_EVERY_BYTES) return;
  unswept = 0;
  collect ??= collector();
  collect({ type: 'minor' });
}
