import type { Status } from '@mirror/core/types';
import { create } from 'zustand';

export type Connection = 'connecting' | 'online' | 'lost' | 'signedOut';

/** The last status is kept while the device is away, so that the page keeps its place. */
export const useDevice = create<{ connection: Connection; status: Status | null }>(() => ({
  connection: 'connecting',
  status: null,
}));

/** For the screens, which the shell shows only once there is a status. */
export function useStatus(): Status {
  const status = useDevice((device) => device.status);
  if (!status) throw new Error('A screen was shown before the first status arrived.');
  return status;
}
