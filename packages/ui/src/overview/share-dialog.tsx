import type { ReactNode } from 'react';
import { AppLinks } from '../app-settings/links.tsx';
import { Button } from '../components/button.tsx';
import { Dialog, DialogActions, DialogBody } from '../components/dialog.tsx';
import { openDialog } from '../components/dialog-host.tsx';

export function openShare(app: string): void {
  openDialog(
    (close): ReactNode => (
      <Dialog title={`Share “${app}”`} onClose={close}>
        <DialogBody>
          <p className="muted">The other device is asked to accept it, and chooses where it goes.</p>
          <AppLinks app={app} />
        </DialogBody>
        <DialogActions>
          <Button onClick={close}>Done</Button>
        </DialogActions>
      </Dialog>
    ),
  );
}
