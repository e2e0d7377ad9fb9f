import { askFirst } from '../components/confirm.tsx';
import { pickFolder } from '../components/folder-picker.tsx';
import { toast } from '../components/toasts.tsx';
import { api } from '../device/api.ts';

export async function addApp(path: string): Promise<void> {
  const { id } = await api.apps.add.mutate({ path });
  toast(`Added “${id}”. Share it with a device to start syncing.`);
}

export async function pickAndAddApp(): Promise<void> {
  const path = await pickFolder();
  if (path) await addApp(path);
}

export function askToRemoveApp(app: string): void {
  askFirst({
    title: `Remove “${app}”?`,
    consequence: 'It stops syncing on this device. Its files stay where they are, here and everywhere else.',
    verb: 'Remove',
    run: () => api.apps.remove.mutate({ app }),
  });
}
