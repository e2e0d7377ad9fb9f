import { FolderOpen } from 'lucide-react';
import type { ReactNode } from 'react';
import { ActionButton } from '../components/button.tsx';
import { native } from '../device/native.ts';

/** Only in the desktop app: a browser cannot open the file manager. */
export function OpenFolderButton({ app }: { app: string }): ReactNode {
  async function open(): Promise<void> {
    const failure = await native?.openFolder(app);
    if (failure) throw new Error(failure);
  }
  return (
    native && (
      <ActionButton icon={FolderOpen} run={open}>
        Open Folder
      </ActionButton>
    )
  );
}
