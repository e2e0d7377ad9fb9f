import { app, Menu } from 'electron';

/** Carries the usual shortcuts. Quit is here too, for a desktop with no tray. */
export function setApplicationMenu(): void {
  Menu.setApplicationMenu(
    Menu.buildFromTemplate([
      process.platform === 'darwin'
        ? { role: 'appMenu' }
        : { label: 'Mirror', submenu: [{ role: 'close' }, { role: 'quit', accelerator: 'Ctrl+Q' }] },
      { role: 'editMenu' },
      {
        label: 'View',
        submenu: [
          { role: 'resetZoom' },
          { role: 'zoomIn' },
          { role: 'zoomOut' },
          ...(app.isPackaged ? [] : [{ role: 'toggleDevTools' } as const]),
        ],
      },
      ...(process.platform === 'darwin' ? [{ role: 'fileMenu' } as const, { role: 'windowMenu' } as const] : []),
    ]),
  );
}
