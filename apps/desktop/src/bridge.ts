import { stat } from 'node:fs/promises';
import type { Device } from '@mirror/core';
import { app, BaseWindow, dialog, ipcMain, shell } from 'electron';
import { hasOrigin } from './security.ts';
import type { MainWindow } from './window.ts';

async function pickFolder(): Promise<string | null> {
  const [parent] = BaseWindow.getAllWindows();
  if (!parent) return null;
  const { filePaths } = await dialog.showOpenDialog(parent, { properties: ['openDirectory', 'createDirectory'] });
  return filePaths[0] ?? null;
}

/** Takes an app's id rather than a path, and checks for a folder, so that the page cannot start a program. */
async function openFolder(device: Device, id: unknown): Promise<string | null> {
  const folder = (await device.api.status()).apps.find((each) => each.id === id)?.path;
  if (!folder) return 'That app is no longer on this device.';
  const found = await stat(folder).catch(() => null);
  if (!found?.isDirectory()) return `${folder} is missing. If it is on a drive, plug that in.`;
  return (await shell.openPath(folder)) || null;
}

/** The main process's half of preload.ts. */
export function serveBridge(origin: string, device: Device, window: MainWindow): void {
  const handlers: Record<string, (argument: unknown) => unknown> = {
    'pick-folder': pickFolder,
    'open-folder': (id) => openFolder(device, id),
    'take-intent': () => window.takeIntent(),
    quit: () => app.quit(),
  };
  for (const [channel, handle] of Object.entries(handlers)) {
    ipcMain.handle(channel, (event, argument) => {
      if (!hasOrigin(event.senderFrame?.url, origin)) throw new Error('Only Mirror’s own page may ask this.');
      return handle(argument);
    });
  }
}
