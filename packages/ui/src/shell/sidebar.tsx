import { Activity, History, LayoutGrid, type LucideIcon, Settings, Split } from 'lucide-react';
import type { ReactNode } from 'react';
import { Badge } from '../components/marks.tsx';
import { useStatus } from '../device/store.ts';
import { attentionItems } from '../words/attention.ts';
import { linkTo, type PageName, usePlace } from './navigation.ts';

const PAGES: { name: PageName; label: string; icon: LucideIcon }[] = [
  { name: 'overview', label: 'Overview', icon: LayoutGrid },
  { name: 'conflicts', label: 'Conflicts', icon: Split },
  { name: 'history', label: 'History', icon: History },
  { name: 'activity', label: 'Activity', icon: Activity },
  { name: 'settings', label: 'Settings', icon: Settings },
];

export function Sidebar(): ReactNode {
  const status = useStatus();
  const { page } = usePlace();
  const current = PAGES.some(({ name }) => name === page) ? page : 'overview';
  const waiting: Partial<Record<PageName, number>> = {
    overview: attentionItems(status).length,
    conflicts: status.apps.reduce((total, app) => total + app.conflicts, 0),
  };
  return (
    <nav className="sidebar" aria-label="Pages">
      <div className="brand">
        <img src="/icon.svg" alt="" /> Mirror
      </div>
      {PAGES.map(({ name, label, icon: Icon }) => (
        <a key={name} className="nav-link" href={linkTo(name)} aria-current={name === current ? 'page' : undefined}>
          <Icon />
          <span>{label}</span>
          {Boolean(waiting[name]) && <Badge tone="warning">{waiting[name]}</Badge>}
        </a>
      ))}
      <div className="this-device small">
        <p className="muted">This device</p>
        <p className="clip">{status.device.name}</p>
      </div>
    </nav>
  );
}
