import { batches } from '../base/tasks.ts';
import { count } from '../base/text.ts';
import type { ConfigStore } from '../config/config.ts';
import type { DiskStep } from '../folder/disk/steps.ts';
import type { Row } from '../folder/index/index.ts';
import { DELETED, isLive, sameContent } from '../model/entry.ts';
import { childOf, isWithin, nameOf } from '../model/paths.ts';
import { mirrors } from '../model/style.ts';
import { isAfter } from '../model/vector.ts';
import { BATCH_FILES } from '../protocol/wire.ts';
import type { AppSync } from './app-sync.ts';
import type { Link } from './link.ts';
import { MirrorRound } from './mirror-round.ts';

export interface Subfolder {
  name: string;
  path: string;
  excluded: boolean;
  has_children: boolean;
}

function subfolderNames({ open: { folder }, links }: AppSync, dir: string): string[] {
  const entries = [
    folder.index.children(dir),
    ...links.map(({ peer }) => folder.index.peers.children(peer, dir)),
  ].flatMap((some) => [...some]);
  return [...new Set(entries.filter(({ kind }) => kind === 'directory').map(({ path }) => nameOf(path)))];
}

/** One level of the folders that this device or any peer has. */
export function subfolders(sync: AppSync, excluded: string[], dir: string): Subfolder[] {
  return subfolderNames(sync, dir)
    .sort((a, b) => a.localeCompare(b))
    .map((name) => {
      const path = childOf(dir, name);
      return {
        name,
        path,
        excluded: excluded.some((left) => isWithin(path, left)),
        has_children: subfolderNames(sync, path).length > 0,
      };
    });
}

/**
 * The links over which files could be fetched again, each just read. An older list proves nothing: the peer may
 * have left the same folder off since. Nor does that of a peer with a problem, which lists what it has lost too.
 */
async function witnesses(sync: AppSync): Promise<Link[]> {
  const asked = sync.links
    .filter(({ style }) => mirrors(style))
    .map(async (link) => {
      await link.connection.connectNow();
      await new MirrorRound(sync, link, '').prepare(false);
      await link.whilePreviewing(() => link.refresh());
      return link.theirs?.head && !link.theirs.error && !link.partial ? [link] : [];
    });
  return (await Promise.all(asked.map((answer) => answer.catch(() => [])))).flat();
}

/**
 * Sets the subfolders that stay off this disk. Their files go to the archive, but only those that a peer is
 * known to hold; the rest stay where they are. No peer hears of it.
 */
export async function exclude(sync: AppSync, config: ConfigStore, paths: string[]): Promise<void> {
  const { folder, scanner } = sync.open;
  await scanner.scan();
  const links = paths.some((path) => isLive(folder.index.get(path))) ? await witnesses(sync) : [];
  await folder.exclusive(async () => {
    const rows = paths
      .flatMap((path) => folder.index.get(path) ?? [])
      .flatMap((row) => [...folder.index.subtree(row)])
      .filter(isLive);
    const isElsewhere = (row: Row): boolean =>
      links.some(({ peer }) => {
        const theirs = folder.index.peers.get(peer, row.path);
        return theirs !== undefined && (sameContent(theirs, row) || isAfter(theirs.version, row.version));
      });
    // The rule is stored first: after a crash, files that are gone without it would count as deleted.
    config.update(({ apps }) => {
      const app = apps[folder.id];
      if (app) app.excluded = [...new Set(paths)];
    });
    sync.leftOff.kept = new Set(rows.filter((row) => !isElsewhere(row)).map(({ path }) => path));
    let kept = rows.filter((row) => row.kind !== 'directory' && !isElsewhere(row)).length;
    for (const batch of batches(rows.filter(isElsewhere), BATCH_FILES)) {
      const actions = batch.map(({ path, kind, stat }): DiskStep[] => [{ at: { path, kind, stat }, make: DELETED }]);
      const results = await folder.disk.run('transition', folder.place, actions, {
        keepsModes: folder.rules.keepsModes,
        keepForever: false,
      });
      kept += results.filter(({ problem }) => problem).length;
    }
    await folder.commit(
      [],
      rows.map(({ path }) => path),
    );
    const message = `${count(kept, 'file')} in the folders left off this device stayed here, because no other device could confirm that it has them.`;
    if (kept > 0) folder.notices.set('/excluded', { path: '', code: 'EXCLUDED_KEPT', message });
    else folder.notices.delete('/excluded');
  });
  await Promise.all([scanner.scan(), sync.leftOff.look()]);
}
