import { app, dialog } from 'electron';

const ALREADY_RUNNING =
  'Mirror is already running here without a window, as “mirror serve” or as a service. ' +
  'Open the link that it printed in a browser, or stop it and start this app again.';

export async function failToStart(error: unknown, exitCode: number): Promise<void> {
  const { code, message } = error as { code?: string; message: string };
  const detail = code === 'ALREADY_RUNNING' ? ALREADY_RUNNING : message;
  console.error(detail);
  // With --json a script is reading, and nobody is there to close a dialog.
  if (!process.argv.includes('--json')) {
    await app.whenReady();
    await dialog.showMessageBox({ type: 'error', title: 'Mirror', message: 'Mirror could not start', detail });
  }
  app.exit(exitCode);
}
