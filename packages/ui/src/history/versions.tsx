import type { VersionView } from '@mirror/core/types';
import { History, RotateCcw } from 'lucide-react';
import { Fragment, type ReactNode, useState } from 'react';
import { ActionButton, Button } from '../components/button.tsx';
import { askFirst } from '../components/confirm.tsx';
import { SearchBox } from '../components/fields.tsx';
import { useSettled } from '../components/hooks.ts';
import { Empty } from '../components/layout.tsx';
import { Loaded } from '../components/loaded.tsx';
import { toast } from '../components/toasts.tsx';
import { Entry, VirtualList } from '../components/virtual-list.tsx';
import { api } from '../device/api.ts';
import { useLiveQuery } from '../device/queries.ts';
import { count, dateTime, size, splitPath } from '../words/format.ts';

const REASONS: Record<VersionView['reason'], string> = { replaced: 'Replaced', deleted: 'Deleted', kept: 'Kept' };

async function restore(app: string, path: string, version?: string): Promise<void> {
  const { restored } = await api.history.restore.mutate({ app, path, version });
  toast(`Restored ${version ? path : count(restored, 'file')}.`);
}

function FolderBar({
  app,
  folder,
  onOpen,
}: {
  app: string;
  folder: string;
  onOpen: (folder: string) => void;
}): ReactNode {
  const names = folder.split('/');
  const trail = [
    { name: app, path: '' },
    ...names.map((name, depth) => ({ name, path: names.slice(0, depth + 1).join('/') })),
  ];
  function restoreAll(): void {
    askFirst({
      title: `Restore “${folder}”?`,
      consequence:
        'Each file in it goes back to its latest version in History. Whatever that replaces is kept in History too.',
      verb: 'Restore',
      run: () => restore(app, folder),
    });
  }
  return (
    <div className="heading">
      <nav className="heading-text" aria-label="Folder">
        {trail.slice(0, -1).map(({ name, path }) => (
          <Fragment key={path}>
            <Button className="text-button" onClick={() => onOpen(path)}>
              {name}
            </Button>
            {' / '}
          </Fragment>
        ))}
        <b>{names.at(-1)}</b>
      </nav>
      <Button icon={RotateCcw} onClick={restoreAll}>
        Restore this folder…
      </Button>
    </div>
  );
}

function Version({
  app,
  version,
  onOpen,
}: {
  app: string;
  version: VersionView;
  onOpen: (folder: string) => void;
}): ReactNode {
  const { folder, name } = splitPath(version.path);
  return (
    <>
      <Entry path={name}>
        {REASONS[version.reason]} {dateTime(version.archived_at)} · {size(version.size)}
        {folder && (
          <>
            {' · in '}
            <Button className="text-button" onClick={() => onOpen(folder)}>
              {folder}
            </Button>
          </>
        )}
      </Entry>
      <ActionButton look="quiet" icon={RotateCcw} run={() => restore(app, version.path, version.id)}>
        Restore
      </ActionButton>
    </>
  );
}

export function Versions({ app }: { app: string }): ReactNode {
  const [typed, setTyped] = useState('');
  const [folder, setFolder] = useState('');
  const search = useSettled(typed);
  const versions = useLiveQuery(['history', app, folder, search], () =>
    api.history.list.query({ app, path: folder || undefined, search: search || undefined }),
  );
  return (
    <>
      <SearchBox label="Search deleted and replaced files" value={typed} onChange={setTyped} />
      {folder && <FolderBar app={app} folder={folder} onOpen={setFolder} />}
      <Loaded query={versions}>
        {(items) =>
          items.length === 0 ? (
            <Empty icon={History} title={search ? `Nothing matches in “${app}”` : `Nothing from “${app}” yet`}>
              {search
                ? 'Try a shorter part of the name, or another app.'
                : 'Each app has its own History. For a file that you changed or deleted on this device, look in History on your other one.'}
            </Empty>
          ) : (
            <VirtualList label="Versions" items={items}>
              {(version) => <Version app={app} version={version} onOpen={setFolder} />}
            </VirtualList>
          )
        }
      </Loaded>
    </>
  );
}
