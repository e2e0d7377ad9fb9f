import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const repository = fileURLToPath(new URL('../../..', import.meta.url));
export const cli = path.join(repository, 'apps/cli/dist/mirror.cjs');
export const desktopApp = path.join(repository, 'apps/desktop');

/** Chromium's sandbox refuses to run as root. */
export const sandboxFlags = process.getuid?.() === 0 ? ['--no-sandbox'] : [];

export function electronPath(): string {
  return createRequire(import.meta.url)('electron');
}

/** The system's Chromium. Without one, Playwright uses its own download. */
export function chromiumPath(): string | undefined {
  const folders = (process.env.PATH ?? '').split(path.delimiter);
  const names = ['google-chrome', 'chromium', 'chromium-browser'];
  return names.flatMap((name) => folders.map((folder) => path.join(folder, name))).find(existsSync);
}
