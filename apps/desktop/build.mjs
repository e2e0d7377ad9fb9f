import { cpSync } from 'node:fs';
import { bundle, startDist } from '../../scripts/bundle.mjs';

startDist('dist');
cpSync('icons', 'dist/icons', { recursive: true });
await bundle({ entryPoints: ['src/main.ts'], outfile: 'dist/main.js', external: ['electron'] });
// A sandboxed preload script cannot be an ES module.
await bundle({
  entryPoints: ['src/preload.ts'],
  outfile: 'dist/preload.cjs',
  external: ['electron'],
  format: 'cjs',
  banner: {},
});
