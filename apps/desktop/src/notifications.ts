import { attentionItems } from '@mirror/ui/words/attention';
import { Notification } from 'electron';
import { iconPath } from './assets.ts';
import type { Follower } from './follower.ts';
import type { MainWindow } from './window.ts';

// Mirror retries locked files and failed connections by itself, and local edits are the person's own doing.
const QUIET_KINDS = new Set(['problems', 'peer', 'localEdits']);

// A notification that is collected as garbage loses its click handler.
const showing = new Set<Notification>();

export function notify(title: string, body: string, window: MainWindow): void {
  const notification = new Notification({
    title,
    // Linux notification daemons read the body as markup, and it may quote a name from another device.
    body: process.platform === 'linux' ? body.replaceAll('<', '‹').replaceAll('>', '›') : body,
    icon: iconPath('app'),
  });
  showing.add(notification);
  notification.on('click', () => window.show({ kind: 'overview' }));
  notification.on('close', () => showing.delete(notification));
  notification.show();
}

/** Tells a person who is not looking at the window, once, about each thing that waits for them. */
export function followAttention(window: MainWindow): Follower {
  let known = new Set<string>();
  return (status) => {
    const items = attentionItems(status).filter((item) => !QUIET_KINDS.has(item.kind));
    for (const { key, title, detail } of items) {
      if (!known.has(key) && !window.isFocused) notify(title, detail, window);
    }
    known = new Set(items.map((item) => item.key));
  };
}
