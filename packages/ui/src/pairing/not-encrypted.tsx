import { LockOpen } from 'lucide-react';
import type { ReactNode } from 'react';
import { Note } from '../components/note.tsx';

export function NotEncrypted(): ReactNode {
  return (
    <Note tone="warning" icon={LockOpen}>
      A link to a Geogram device is not encrypted. Others on the network could read its files, or pose as that device.
    </Note>
  );
}
