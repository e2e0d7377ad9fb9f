import type { AppView } from '@mirror/core/types';
import { History } from 'lucide-react';
import type { ReactNode } from 'react';
import { Empty, Page } from '../components/layout.tsx';
import { useStatus } from '../device/store.ts';
import { goTo } from '../shell/navigation.ts';
import { count } from '../words/format.ts';
import { Versions } from './versions.tsx';

export function HistoryPage({ app }: { app: AppView | undefined }): ReactNode {
  const { apps, settings } = useStatus();
  const appPicker = app && (
    <select className="input" aria-label="App" value={app.id} onChange={(event) => goTo('history', event.target.value)}>
      {apps.map(({ id }) => (
        <option key={id}>{id}</option>
      ))}
    </select>
  );
  return (
    <Page
      title="History"
      hint={`What sync replaces or deletes on this device is kept for ${count(settings.archive_days, 'day')}.`}
      actions={appPicker}
      fill
    >
      {app ? (
        <Versions key={app.id} app={app.id} />
      ) : (
        <Empty icon={History} title="No apps yet">
          Add a device or a folder in the Overview. Older versions of its files will appear here.
        </Empty>
      )}
    </Page>
  );
}
