import type { ReactNode } from 'react';
import { useChange } from '../device/queries.ts';
import { Button } from './button.tsx';
import { Dialog, DialogActions, DialogBody } from './dialog.tsx';
import { openDialog } from './dialog-host.tsx';
import { ErrorNote } from './note.tsx';

interface Question {
  title: string;
  /** What will happen, and what will not. */
  consequence: string;
  verb: string;
  run: () => Promise<unknown>;
}

function Confirmation({ title, consequence, verb, run, onClose }: Question & { onClose: () => void }): ReactNode {
  const change = useChange(() => run().then(onClose));
  return (
    <Dialog title={title} width="narrow" onClose={onClose}>
      <DialogBody>
        <p className="muted">{consequence}</p>
        <ErrorNote error={change.error} />
      </DialogBody>
      <DialogActions>
        <Button onClick={onClose}>Cancel</Button>
        <Button look="danger" busy={change.isPending} onClick={() => change.mutate()}>
          {verb}
        </Button>
      </DialogActions>
    </Dialog>
  );
}

export function askFirst(question: Question): void {
  openDialog((close) => <Confirmation {...question} onClose={close} />);
}
