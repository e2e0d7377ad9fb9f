import { APP_ID_RULE, isValidAppId, MirrorError, SYNC_STYLES } from '@mirror/core/client';
import type { AppChoice, SyncStyle } from '@mirror/core/types';
import { InvalidArgumentError } from 'commander';

export const APPS_HELP = `id[:style],… such as blog,photos:receiveOnly. The styles are ${SYNC_STYLES.join(', ')}`;

export function parseStyle(text: string): SyncStyle {
  const style = SYNC_STYLES.find((known) => known.toLowerCase() === text.trim().toLowerCase());
  if (style === undefined)
    throw new MirrorError('BAD_INPUT', `"${text}" is not a sync style. Choose one of ${SYNC_STYLES.join(', ')}.`);
  return style;
}

export function parseAppId(text: string): string {
  if (!isValidAppId(text)) throw new MirrorError('BAD_INPUT', `"${text}" cannot be an app's id. ${APP_ID_RULE}`);
  return text;
}

export function parseApps(text: string | undefined): AppChoice[] | undefined {
  return text?.split(',').map((item) => {
    const [id = '', ...style] = item.split(':');
    return { id: parseAppId(id.trim()), style: style.length === 0 ? 'sendReceive' : parseStyle(style.join(':')) };
  });
}

export function parsePositive(text: string): number {
  if (!(Number(text) > 0 && Number.isFinite(Number(text)))) throw new InvalidArgumentError('Give a number above 0.');
  return Number(text);
}

export function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535)
    throw new InvalidArgumentError('Give a port from 1 to 65535, or 0 for any free one.');
  return Number(text);
}
