import { existsSync } from 'node:fs';
import { COLLECT_STATUSES, count, expandPath, formatBytes, MirrorError } from '@mirror/core/client';
import type { CollectReport, CollectRow, Status } from '@mirror/core/types';
import type { Command } from 'commander';
import { define, type Invocation, type Reply } from '../command.ts';
import { showProgress, table, whileDrawing } from '../terminal.ts';

interface Flags {
  app: string;
  into?: string;
  dryRun?: boolean;
  move?: boolean;
  delete?: boolean;
  rehash?: boolean;
  all?: boolean;
}

/** A library has thousands of these, and they would bury the rest. */
const UNREMARKABLE = ['same', 'onlyHere'];

function outcome(files: CollectRow[], dryRun: boolean): string {
  const made = (action: CollectRow['action']): CollectRow[] =>
    files.filter((row) => row.action === action && !row.error);
  const [copied, moved, removed] = [made('copy'), made('move'), made('remove')];
  const bytes = copied.reduce((sum, { size = 0 }) => sum + size, 0);
  const parts = [
    copied.length > 0 && `${count(copied.length, 'file')} copied (${formatBytes(bytes)})`,
    moved.length > 0 && `${count(moved.length, 'file')} moved`,
    removed.length > 0 && `${count(removed.length, 'file')} put in the history`,
  ].filter(Boolean);
  if (parts.length === 0) return files.some(({ error }) => error) ? 'Nothing was copied.' : 'Nothing to collect.';
  return `${dryRun ? 'Nothing was changed. Collecting would end with' : 'Done:'} ${parts.join(', ')}.`;
}

function reply({ files, problems }: CollectReport, { all, dryRun = false }: Flags): Reply {
  const shown = files.filter(({ status }) => all || !UNREMARKABLE.includes(status));
  const rows = shown.map(({ status, path, local_path = path }) => [
    status,
    path,
    local_path === path ? '' : local_path,
  ]);
  const counts = COLLECT_STATUSES.flatMap((status) => {
    const { length } = files.filter((row) => row.status === status);
    return length > 0 ? `${length.toLocaleString('en')} ${status}` : [];
  });
  const hasConflicts = !dryRun && files.some(({ status }) => status === 'conflict');
  const lines = [
    ...(rows.length > 0 ? [...table(['STATUS', 'PATH', 'HERE'], rows, ''), ''] : []),
    ...(counts.length > 0 ? [counts.join(', ')] : []),
    outcome(files, dryRun),
    ...(hasConflicts ? ['To see the conflicts, run: mirror conflicts'] : []),
  ];
  return { json: files, lines, errors: problems.map(({ path, message }) => `${path}: ${message}`) };
}

async function importFolder(dir: string, { options, call }: Invocation<Flags>): Promise<Reply> {
  const draw = ({ apps }: Status): void => {
    const { step, left, total } = apps.find(({ id }) => id === options.app)?.importing ?? {};
    if (left && total) showProgress(1 - left.bytes / total.bytes, `${step}: ${count(left.files, 'file')} to go`);
  };
  const importing = call('collect.import', { ...options, dir: expandPath(dir) });
  return reply(await (options.json ? importing : whileDrawing(importing, () => call('status'), draw)), options);
}

/** A peer's name wins over a folder's, which can always be given as `./name`. */
async function diff(invocation: Invocation<Flags>): Promise<Reply> {
  const { args, call } = invocation;
  const [source = ''] = args;
  const options = { ...invocation.options, dryRun: true };
  const isFolder = existsSync(expandPath(source));
  const { peers } = await call('status');
  const isPeer = peers.some(({ name }) => name === source) || (!isFolder && !/[/\\]/.test(source));
  if (!isPeer) return importFolder(source, { ...invocation, options });
  if (options.into !== undefined)
    throw new MirrorError('BAD_INPUT', '--into is for a folder. Leave it out for a device.');
  const report = await call('collect.comparePeer', { ...options, peer: source }).catch((error: MirrorError) => {
    if (error.code !== 'PEER_NOT_FOUND') throw error;
    throw new MirrorError(error.code, `There is no folder at ${expandPath(source)}. ${error.message}`);
  });
  return reply(report, options);
}

function withSharedFlags(command: Command): Command {
  return command
    .requiredOption('--app <id>', 'the app that collects')
    .option('--into <subdir>', "where in the app a folder's new files go")
    .option('--rehash', 'reread every file, on both sides')
    .option('--all', 'also list the files that are the same, or only here');
}

export function addCollectCommands(program: Command): void {
  withSharedFlags(
    define<Flags>(
      program,
      'import <dir>',
      'copy in what an app has never held, from a card or any folder',
      (invocation) => importFolder(invocation.args[0] ?? '', invocation),
    ),
  )
    .option('--dry-run', 'list what would happen, and change nothing')
    .option('--move', 'follow renames made in the folder')
    .option('--delete', 'put unedited copies of what is gone from the folder in the history');

  withSharedFlags(
    define<Flags>(program, 'diff <dir-or-peer>', "compare a folder's or a device's files with an app's", diff),
  );

  define<{ rehash?: boolean }>(
    program,
    'duplicates <app>',
    'list files with equal content',
    async ({ args: [app = ''], options: { rehash }, call }) => {
      const groups = await call('collect.duplicates', { app, rehash });
      const lines = groups.flatMap(({ size, paths }) => [
        `${paths.length} copies of ${formatBytes(size)}:`,
        ...paths.map((path) => `  ${path}`),
      ]);
      return { json: groups, lines: lines.length > 0 ? lines : ['No duplicates.'] };
    },
  ).option('--rehash', 'reread every file');
}
