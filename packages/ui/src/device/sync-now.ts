import { toast } from '../components/toasts.tsx';
import { count } from '../words/format.ts';
import { api } from './api.ts';

/** Syncs everything, one device or one app, and says how it went. */
export async function syncNow(scope: { peer?: string; app?: string; rehash?: boolean } = {}): Promise<void> {
  const result = await api.sync.mutate(scope);
  if (result.errors.length > 0) throw new Error(result.errors.slice(0, 3).join(' '));
  const changed = result.files_added + result.files_modified + result.files_deleted;
  toast(changed > 0 ? `Synced ${count(changed, 'change')}.` : 'Synced. Nothing had changed.');
}
