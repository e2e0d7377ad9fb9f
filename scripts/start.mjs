import { chooseProgram, headless, launch } from './launch.mjs';
import { installAndBuild } from './workspace.mjs';

const flags = process.argv.slice(2);
installAndBuild();
const program = flags.includes('--help') || flags.includes('-h') ? headless : await chooseProgram();
process.exitCode = await launch(program, flags).ended;
