#!/usr/bin/env node
// Node sizes its pool of I/O threads once, before an ES module could ask. More threads let a batch of
// files share the disk's flushes.
process.env.UV_THREADPOOL_SIZE ??= '32';
import('./main.mjs');
