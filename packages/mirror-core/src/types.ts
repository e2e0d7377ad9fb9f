export type { ControlRouter } from './control/router.ts';
export type * from './control/views.ts';
export type { Problem } from './model/errors.ts';
export type { AppChoice, SyncState, SyncStyle } from './model/style.ts';
