import { fileURLToPath } from 'node:url';
import { bundle } from '../../scripts/bundle.mjs';

// The apps bundle the core's source themselves. These two run apart from it, so they are built here.
await bundle({
  absWorkingDir: fileURLToPath(new URL('.', import.meta.url)),
  entryPoints: { 'disk-worker': 'src/folder/disk/worker.ts', 'index-check': 'src/folder/index/check.ts' },
  outdir: 'dist',
  outExtension: { '.js': '.mjs' },
});
