import path from 'node:path';
import { fileURLToPath } from 'node:url';

/** The folder of the bundled main script, which also holds the UI, the worker and the icons. */
export const dist = path.dirname(fileURLToPath(import.meta.url));

export function iconPath(name: string): string {
  return path.join(dist, 'icons', `${name}.png`);
}
