import type { SyncStyle } from '@mirror/core/types';

export const STYLE_NAMES: Record<SyncStyle, string> = {
  sendReceive: 'Send and receive',
  receiveOnly: 'Receive only',
  sendOnly: 'Send only',
  collect: 'Collect',
  paused: 'Paused',
};

export const ALL_STYLES = Object.keys(STYLE_NAMES) as SyncStyle[];

/** The styles that this side may choose when the other side allows at most the key. */
export const STYLES_WITHIN: Record<SyncStyle, SyncStyle[]> = {
  sendReceive: ALL_STYLES,
  receiveOnly: ['receiveOnly', 'collect', 'paused'],
  sendOnly: ['sendOnly', 'paused'],
  collect: ['collect', 'paused'],
  paused: ['paused'],
};

export function explainStyle(style: SyncStyle, peer: string): string {
  const sentences: Record<SyncStyle, string> = {
    sendReceive: 'Changes on either device reach the other.',
    receiveOnly: `This device follows ${peer}. Changes made here stay here.`,
    sendOnly: `Changes made here go to ${peer}. Nothing comes back.`,
    collect: `Takes each new file from ${peer} once. Yours to rename, edit or delete. ${peer} can choose to collect from here too.`,
    paused: 'Nothing moves until you choose another way.',
  };
  return sentences[style];
}
