import type { ReactNode } from 'react';
import { ActivityPage } from '../activity/activity-page.tsx';
import { AppSettingsPage } from '../app-settings/app-settings-page.tsx';
import { DialogHost } from '../components/dialog-host.tsx';
import { Toasts } from '../components/toasts.tsx';
import { ConflictsPage } from '../conflicts/conflicts-page.tsx';
import { native } from '../device/native.ts';
import { useDevice, useStatus } from '../device/store.ts';
import { HistoryPage } from '../history/history-page.tsx';
import { FirstRun } from '../overview/first-run.tsx';
import { Overview } from '../overview/overview.tsx';
import { PeerSettingsPage } from '../peer-settings/peer-settings-page.tsx';
import { SettingsPage } from '../settings/settings-page.tsx';
import { Disconnected } from './disconnected.tsx';
import { DropZone } from './drop-zone.tsx';
import { usePlace } from './navigation.ts';
import { Sidebar } from './sidebar.tsx';

function CurrentPage(): ReactNode {
  const { page, id } = usePlace();
  const { apps, peers } = useStatus();
  const app = apps.find((each) => each.id === id);
  const peer = peers.find((each) => each.id === id);
  if (page === 'conflicts') return <ConflictsPage />;
  if (page === 'history') return <HistoryPage chosen={app} />;
  if (page === 'activity') return <ActivityPage />;
  if (page === 'settings') return <SettingsPage />;
  if (page === 'app' && app) return <AppSettingsPage key={app.id} app={app} />;
  if (page === 'device' && peer) return <PeerSettingsPage key={peer.id} peer={peer} />;
  return peers.length > 0 ? <Overview /> : <FirstRun />;
}

export function Shell(): ReactNode {
  const connection = useDevice((device) => device.connection);
  const known = useDevice((device) => device.status !== null);
  const { page } = usePlace();
  return (
    <>
      {known && (
        <>
          <div className="shell">
            <Sidebar />
            {/* The key starts each page at its top. */}
            <main key={page}>
              <CurrentPage />
            </main>
          </div>
          <DialogHost />
          {native && <DropZone bridge={native} />}
        </>
      )}
      <Toasts />
      {(connection === 'lost' || connection === 'signedOut') && <Disconnected reason={connection} />}
    </>
  );
}
