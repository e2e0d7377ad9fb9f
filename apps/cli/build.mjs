import { chmodSync, copyFileSync } from 'node:fs';
import { bundle, startDist } from '../../scripts/bundle.mjs';

startDist('dist');
// Splitting keeps the engine in a chunk that only `serve` loads.
await bundle({ entryPoints: ['src/main.ts'], outdir: 'dist', outExtension: { '.js': '.mjs' }, splitting: true });
copyFileSync('src/launcher.cjs', 'dist/mirror.cjs');
chmodSync('dist/mirror.cjs', 0o755);
