export const SYNC_STYLES = ['sendReceive', 'receiveOnly', 'sendOnly', 'paused', 'collect'] as const;
export type SyncStyle = (typeof SYNC_STYLES)[number];

export type SyncState = 'idle' | 'scanning' | 'syncing' | 'error' | 'outOfSync';

/** Whether this side follows the peer's changes, deletions included. */
export function mirrors(style: SyncStyle): boolean {
  return style === 'sendReceive' || style === 'receiveOnly';
}

/** Whether this side takes files from the peer at all. */
export function pulls(style: SyncStyle): boolean {
  return mirrors(style) || style === 'collect';
}

/** Whether the peer may take files from this side. Two collectors may take from each other. */
export function sends(style: SyncStyle, theirStyle?: SyncStyle): boolean {
  return style === 'sendReceive' || style === 'sendOnly' || (style === 'collect' && theirStyle === 'collect');
}

/** The style that the other side of a new link gets. */
export function mirrorImage(style: SyncStyle): SyncStyle {
  if (style === 'sendOnly') return 'receiveOnly';
  return style === 'receiveOnly' || style === 'collect' ? 'sendOnly' : style;
}

/** The part of `wanted` that `limit` allows, both being styles of the same side. */
export function narrow(wanted: SyncStyle, limit: SyncStyle): SyncStyle {
  if (limit === 'collect') return wanted === 'sendOnly' || wanted === 'paused' ? 'paused' : 'collect';
  const pull = pulls(wanted) && pulls(limit);
  const send = sends(wanted) && sends(limit);
  if (pull) return send ? 'sendReceive' : 'receiveOnly';
  return send ? 'sendOnly' : 'paused';
}

/** An app and how one side syncs it. */
export interface AppChoice {
  id: string;
  style: SyncStyle;
}
