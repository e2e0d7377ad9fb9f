import type { Problem } from '../model/errors.ts';
import type { AppChoice, SyncState, SyncStyle } from '../model/style.ts';

// What the control API returns. Scripts read these fields through `--json`: add, never rename.
// Times named `*_at` are ISO 8601 strings.

export interface Amount {
  files: number;
  bytes: number;
}

export interface Progress {
  total: Amount;
  left: Amount;
  bytes_per_second: number;
}

export interface AppView extends Amount {
  id: string;
  path: string;
  state: SyncState;
  /** Why the whole app has stopped. `reattach` answers FOLDER_REPLACED. */
  unavailable: Problem | null;
  /** The first 200, including `unavailable` and held deletions, whose path is empty. */
  problems: Problem[];
  problem_count: number;
  /** Worth knowing, but no reason to call the app out of date. */
  notices: Problem[];
  conflicts: number;
  held_deletions: number;
  /** Paths changed here on an app that is sent to nobody. */
  local_edits: number;
  /** Subfolders left off this disk. */
  excluded: string[];
  /** What is being received, while anything is. */
  progress: Progress | null;
}

export interface LinkView {
  style: SyncStyle;
  /** Null until the peer has this app and has said so. */
  their_style: SyncStyle | null;
  state: SyncState;
  incoming: Amount;
  outgoing: Amount;
  /** Whether the peer has everything that it takes from this device. */
  they_have_all: boolean;
  error: string | null;
  ignore_patterns: string[];
}

export interface PeerView {
  id: string;
  name: string;
  npub: string;
  callsign: string;
  /** A link to a Geogram device is not encrypted. */
  kind: 'mirror' | 'geogram';
  platform: string;
  online: boolean;
  paused: boolean;
  addresses: string[];
  last_seen_at: string | null;
  last_sync_at: string | null;
  /** Such as CLOCK_SKEW. Being offline is not an error. */
  error: { code: string; message: string } | null;
  apps: Record<string, LinkView>;
}

/** A device that asks to pair. Styles are the ones this device would get. */
export interface PairRequestView {
  id: string;
  name: string;
  npub: string;
  kind: 'mirror' | 'geogram';
  platform: string;
  /** Six digits. Geogram's protocol has no code, so it is empty for one. */
  code: string;
  apps: AppChoice[];
}

/** A paired device wants to share one more app. The style is the one this device would get. */
export interface AppOfferView {
  peer: string;
  peer_name: string;
  app: string;
  style: SyncStyle;
}

export interface Settings {
  name: string;
  root: string;
  /** KiB per second; 0 is no limit. */
  upload_limit: number;
  download_limit: number;
  archive_days: number;
  /** MiB per app. */
  archive_size: number;
  /** The desktop app acts on these two. */
  pause_on_battery: boolean;
  start_at_login: boolean;
}

export interface Status {
  device: {
    id: string;
    name: string;
    npub: string;
    callsign: string;
    port: number;
    platform: string;
    version: string;
    addresses: string[];
    discovery: boolean;
    /** Another running device has this one's identity. `identity reset` answers it. */
    twin: boolean;
  };
  state: SyncState;
  paused: { reason: 'user' | 'battery'; until: string | null } | null;
  /** Set while Setup Mirror is open. */
  setup_until: string | null;
  apps: AppView[];
  peers: PeerView[];
  requests: PairRequestView[];
  offers: AppOfferView[];
  settings: Settings;
  /** The last few changes, newest first. */
  recent: ActivityItem[];
}

export interface FoundDevice {
  /** Null for a Geogram device. */
  id: string | null;
  name: string;
  npub: string;
  kind: 'mirror' | 'geogram';
  platform: string;
  address: string;
  /** Whether Setup Mirror is open there. */
  open: boolean;
  paired: boolean;
}

/** The device behind an address or an invite, before pairing. */
export interface PairTarget {
  name: string;
  kind: 'mirror' | 'geogram';
  platform: string;
  /** Its apps, each with the widest style that this device may choose. */
  apps: AppChoice[];
  /** An invite allows only the listed apps. */
  fixed: boolean;
}

export interface ActivityItem {
  at: string;
  app: string;
  path: string;
  action: 'added' | 'modified' | 'deleted' | 'moved' | 'conflict';
  /** The name of the device that made the change. */
  device: string;
}

export interface ConflictSide {
  device: string;
  modified_at: string;
  size: number;
}

export interface ConflictView {
  app: string;
  path: string;
  copy: string;
  /** Null when no file has the name any more. */
  current: ConflictSide | null;
  other: ConflictSide;
}

export type FilePreview = { kind: 'text'; text: string } | { kind: 'image'; data_url: string } | { kind: 'other' };

export interface VersionView {
  /** Unique among the versions of one path. */
  id: string;
  path: string;
  size: number;
  archived_at: string;
  reason: 'replaced' | 'deleted' | 'kept';
}

export interface PlannedChange {
  app: string;
  /** The name of the device on which it would happen. */
  device: string;
  path: string;
  action: ActivityItem['action'];
}

export interface SyncResult {
  files_added: number;
  files_modified: number;
  files_deleted: number;
  bytes_transferred: number;
  duration_ms: number;
  /** Why anything is still not in sync, a sentence each. */
  errors: string[];
  /** Only on a dry run. */
  changes?: PlannedChange[];
}

export interface LogLine {
  at: string;
  level: string;
  message: string;
}
