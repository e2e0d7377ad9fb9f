import { existsSync } from 'node:fs';
import path from 'node:path';
import { build, install, root } from './workspace.mjs';

// npm runs this for `npm pack` and for an install from a git URL, where nothing may be installed yet.
if (!existsSync(path.join(root, 'node_modules/turbo'))) install();
build();
