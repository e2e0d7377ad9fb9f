import { Unplug } from 'lucide-react';
import { AlertDialog } from 'radix-ui';
import type { ReactNode } from 'react';
import { Waiting } from '../components/loaded.tsx';

const WORDS = {
  lost: {
    title: 'Mirror is not running',
    remedy: 'Nothing syncs on this device until it starts again. This page will carry on by itself.',
  },
  signedOut: {
    title: 'This page needs Mirror’s link',
    remedy: 'Open the whole link that Mirror printed when it started. It signs this browser in.',
  },
};

/** Covers the page, whose numbers are stale and whose buttons would fail. */
export function Disconnected({ reason }: { reason: keyof typeof WORDS }): ReactNode {
  return (
    <AlertDialog.Root open>
      <AlertDialog.Portal>
        <AlertDialog.Overlay className="overlay">
          <AlertDialog.Content className="dialog narrow disconnected">
            <span className="orb tone-info">
              <Unplug />
            </span>
            <AlertDialog.Title>{WORDS[reason].title}</AlertDialog.Title>
            <AlertDialog.Description className="muted">{WORDS[reason].remedy}</AlertDialog.Description>
            {reason === 'lost' && <Waiting>Waiting for it…</Waiting>}
          </AlertDialog.Content>
        </AlertDialog.Overlay>
      </AlertDialog.Portal>
    </AlertDialog.Root>
  );
}
