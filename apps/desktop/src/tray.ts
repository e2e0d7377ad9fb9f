import type { Device } from '@mirror/core';
import { headline } from '@mirror/ui/words/headline';
import { Menu, Tray } from 'electron';
import { iconPath } from './assets.ts';
import type { Follower } from './follower.ts';
import { trayMenu } from './tray-menu.ts';
import type { MainWindow } from './window.ts';

/** On a desktop with no tray, this shows nothing and does no harm: starting Mirror again opens the window. */
export function followInTray(device: Device, window: MainWindow): Follower {
  const tray = new Tray(iconPath('tray-waiting'));
  // On macOS a click opens the menu.
  if (process.platform !== 'darwin') tray.on('click', () => window.show());
  let drawn = '';
  return (status) => {
    const { mood, title } = headline(status);
    const menu = trayMenu(status, title, device, window);
    // Replacing a menu closes it on some desktops, so that happens only when it would look different.
    // The recent files change all through a sync, and can wait for its end.
    const look = JSON.stringify([mood, menu.filter((item) => !(item.submenu && status.state === 'syncing'))]);
    if (look === drawn) return;
    drawn = look;
    tray.setImage(iconPath(`tray-${mood}`));
    tray.setToolTip(`Mirror: ${title}`);
    tray.setContextMenu(Menu.buildFromTemplate(menu));
  };
}
