import type { Desktop } from './devices.ts';

interface Seen {
  icon: string;
  menu?: Electron.Menu;
  notifications: Electron.Notification[];
  opened: string[];
}

declare global {
  var seen: Seen;
}

/** Records what the app hands to the desktop, which a test display has no panel to show. */
export async function spyOnShell({ app }: Desktop): Promise<void> {
  await app.evaluate(({ Tray, Notification, shell }) => {
    globalThis.seen = { icon: '', notifications: [], opened: [] };
    const { setImage, setContextMenu } = Tray.prototype;
    Tray.prototype.setImage = function (image) {
      seen.icon = String(image).replace(/.*tray-|\.png/g, '');
      setImage.call(this, image);
    };
    Tray.prototype.setContextMenu = function (menu) {
      seen.menu = menu ?? undefined;
      setContextMenu.call(this, menu);
    };
    Notification.prototype.show = function () {
      seen.notifications.push(this);
    };
    shell.showItemInFolder = (file) => void seen.opened.push(file);
    shell.openPath = async (folder) => {
      seen.opened.push(folder);
      return '';
    };
  });
}

export function shellState({
  app,
}: Desktop): Promise<{ icon: string; menu: string[]; notifications: string[]; opened: string[] }> {
  return app.evaluate(() => ({
    icon: seen.icon,
    menu: (seen.menu?.items ?? []).flatMap((item) => [item, ...(item.submenu?.items ?? [])]).map(({ label }) => label),
    notifications: seen.notifications.map(({ title }) => title),
    opened: seen.opened,
  }));
}

export async function clickInTray({ app }: Desktop, label: string): Promise<void> {
  await app.evaluate((_electron, wanted) => {
    const items = (seen.menu?.items ?? []).flatMap((item) => [item, ...(item.submenu?.items ?? [])]);
    const item = items.find((each) => each.label === wanted);
    if (!item?.enabled) throw new Error(`The tray has no “${wanted}” among ${items.map((each) => each.label)}.`);
    // Later, so that Quit does not end the app before this call has returned.
    setImmediate(() => item.click());
  }, label);
}
