import type { ReactNode } from 'react';
import { Page } from '../components/layout.tsx';
import { IdentitySection } from './identity-section.tsx';
import { AppsSection, DeviceSection, HistorySection, SyncingSection } from './sections.tsx';

export function SettingsPage(): ReactNode {
  return (
    <Page title="Settings" hint="These apply to this device, and are saved as you change them.">
      <DeviceSection />
      <SyncingSection />
      <HistorySection />
      <AppsSection />
      <IdentitySection />
    </Page>
  );
}
