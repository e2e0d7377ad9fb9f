import type { AppView, SyncState, SyncStyle } from '@mirror/core/types';
import {
  ArrowDown,
  ArrowUp,
  ArrowUpDown,
  Folder,
  FolderX,
  History,
  Inbox,
  type LucideIcon,
  Pause,
  Settings,
  Share2,
  Trash2,
} from 'lucide-react';
import type { ReactNode } from 'react';
import { Button } from '../components/button.tsx';
import { Row } from '../components/layout.tsx';
import { Badge, Tile, type Tone } from '../components/marks.tsx';
import { Menu } from '../components/menu.tsx';
import { TransferProgress } from '../components/progress.tsx';
import { useStatus } from '../device/store.ts';
import { goTo, linkTo } from '../shell/navigation.ts';
import { amount } from '../words/format.ts';
import { awaitsAnswer, linkOf } from '../words/peers.ts';
import { STYLE_NAMES } from '../words/styles.ts';
import { askToRemoveApp } from './app-actions.ts';
import { OpenFolderButton } from './open-folder-button.tsx';
import { openShare } from './share-dialog.tsx';

const STATES: Record<SyncState, { label: string; tone: Tone }> = {
  idle: { label: 'Up to date', tone: 'good' },
  scanning: { label: 'Checking', tone: 'info' },
  syncing: { label: 'Syncing', tone: 'info' },
  outOfSync: { label: 'Not in sync', tone: 'warning' },
  error: { label: 'Needs attention', tone: 'warning' },
};

const STYLE_ICONS: Record<SyncStyle, LucideIcon> = {
  sendReceive: ArrowUpDown,
  receiveOnly: ArrowDown,
  sendOnly: ArrowUp,
  collect: Inbox,
  paused: Pause,
};

function stateOf(app: AppView, styles: SyncStyle[], paused: boolean): { label: string; tone: Tone } {
  if (app.state === 'error') return STATES.error;
  if (styles.length === 0) return { label: 'Only on this device', tone: 'info' };
  if (paused || styles.every((style) => style === 'paused')) return { label: 'Paused', tone: 'info' };
  return STATES[app.state];
}

export function AppRow({ app }: { app: AppView }): ReactNode {
  const { peers, paused } = useStatus();
  const links = peers.flatMap((peer) => {
    const link = linkOf(peer, app.id);
    return link ? [{ peer, link, Icon: STYLE_ICONS[link.style] }] : [];
  });
  const state = stateOf(
    app,
    links.map(({ link }) => link.style),
    paused !== null,
  );
  return (
    <Row
      lead={app.unavailable ? <Tile icon={FolderX} tone="warning" /> : <Tile icon={Folder} />}
      title={
        <>
          <a href={linkTo('app', app.id)}>{app.id}</a>
          <Badge tone={state.tone}>{state.label}</Badge>
        </>
      }
      detail={amount(app)}
      actions={
        <>
          {links.length === 0 && peers.length > 0 && (
            <Button icon={Share2} onClick={() => openShare(app.id)}>
              Share
            </Button>
          )}
          <OpenFolderButton app={app.id} />
          <Menu
            label={`More for ${app.id}`}
            items={[
              { label: 'Share…', icon: Share2, select: () => openShare(app.id) },
              { label: 'History', icon: History, select: () => goTo('history', app.id) },
              { label: 'Settings', icon: Settings, select: () => goTo('app', app.id) },
              { label: 'Remove…', icon: Trash2, select: () => askToRemoveApp(app.id) },
            ]}
          />
        </>
      }
    >
      {links.length > 0 && (
        <div className="links small">
          {links.map(({ peer, link, Icon }) => (
            <span key={peer.id} className="link-chip">
              <Icon />
              <span className="clip">{peer.name}</span>
              <span className="muted">{awaitsAnswer(peer, link) ? 'Not accepted yet' : STYLE_NAMES[link.style]}</span>
            </span>
          ))}
        </div>
      )}
      {app.progress && <TransferProgress label={`Receiving ${app.id}`} progress={app.progress} />}
    </Row>
  );
}
