import type { Bridge } from './bridge.ts';

/** Undefined in a browser. */
export const native = (window as { mirror?: Bridge }).mirror;
