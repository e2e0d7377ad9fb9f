import type { Status } from '@mirror/core/types';

/** A part of the shell that keeps itself in step with the device's status. */
export type Follower = (status: Status) => void;
