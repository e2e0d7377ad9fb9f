import { Tabs } from 'radix-ui';
import { type ReactNode, useState } from 'react';
import { SearchBox } from '../components/fields.tsx';
import { useSettled } from '../components/hooks.ts';
import { Page } from '../components/layout.tsx';
import { Changes, Log } from './lists.tsx';

export function ActivityPage(): ReactNode {
  const [typed, setTyped] = useState('');
  const search = useSettled(typed);
  const tabs = (
    <Tabs.List className="tabs" aria-label="Kind of activity">
      <Tabs.Trigger value="changes">Changes</Tabs.Trigger>
      <Tabs.Trigger value="log">Log</Tabs.Trigger>
    </Tabs.List>
  );
  return (
    <Tabs.Root className="contents" defaultValue="changes">
      <Page title="Activity" hint="What changed, when, and on which device." actions={tabs} fill>
        <SearchBox label="Search" value={typed} onChange={setTyped} />
        <Tabs.Content className="contents" value="changes" tabIndex={-1}>
          <Changes search={search} />
        </Tabs.Content>
        <Tabs.Content className="contents" value="log" tabIndex={-1}>
          <Log search={search} />
        </Tabs.Content>
      </Page>
    </Tabs.Root>
  );
}
