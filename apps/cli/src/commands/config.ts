import { readFileSync, statSync } from 'node:fs';
import { count, expandPath, MirrorError } from '@mirror/core/client';
import type { Command } from 'commander';
import { define } from '../command.ts';

const LARGEST_CONFIG = 8 << 20;

function readConfig(file: string): Buffer {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (stats && !stats.isDirectory() && stats.size <= LARGEST_CONFIG) return readFileSync(file);
  const cause = stats === undefined ? 'does not exist' : `is ${stats.isDirectory() ? 'a folder' : 'too large'}`;
  throw new MirrorError('BAD_CONFIG', `${file} ${cause}. Give the path of Geogram's mirror_config.json.`);
}

export function addConfigCommands(program: Command): void {
  const config = program.command('config').description("take over Geogram's settings");

  define(config, 'import <file>', "take the peers in Geogram's mirror_config.json", async ({ args, call }) => {
    const base64 = readConfig(expandPath(args[0] ?? '')).toString('base64');
    const reply = await call('config.import', { base64 });
    const { paused } = await call('status');
    const lines = [
      `Imported ${count(reply.peers, 'Geogram device')}. Links to Geogram are not encrypted.`,
      'They know this device only by the key that Geogram had. If it does not have that yet, run: mirror identity import',
      ...(paused ? ['Automatic syncing is paused. To start it, run: mirror resume'] : []),
    ];
    return { json: reply, lines };
  });
}
