import { installAndBuild, run } from './workspace.mjs';

// `npm run soak -- [SEEDS] [FIRST_SEED]`
const [seeds = '300', first = '1'] = process.argv.slice(2);
installAndBuild();
const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--project', 'command', '--reporter', 'verbose', 'soak'];
process.exit(run(process.execPath, vitest, { env: { MIRROR_SOAK_SEEDS: seeds, MIRROR_SEED: first } }));
