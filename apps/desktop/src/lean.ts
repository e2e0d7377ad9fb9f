import { app } from 'electron';

/** The window is plain and seldom open, so what Chromium keeps ready for it would mostly sit idle beside the tray. */
export function keepChromiumLean(): void {
  app.disableHardwareAcceleration();
  // Without this, a software OpenGL is loaded in its place.
  app.commandLine.appendSwitch('disable-software-rasterizer');
  if (process.platform !== 'linux') return;
  // The page talks only to this process. On Linux the network service has no sandbox to lose.
  app.commandLine.appendSwitch('enable-features', 'NetworkServiceInProcess2');
  keepOpenGlOutOfGtk();
}

/** GTK would load the graphics driver as it starts. Programs that Mirror opens later must not inherit the setting. */
function keepOpenGlOutOfGtk(): void {
  if (process.env.GDK_GL !== undefined) return;
  process.env.GDK_GL = 'disable';
  app.once('ready', () => delete process.env.GDK_GL);
}
