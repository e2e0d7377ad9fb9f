import type { ReactNode } from 'react';
import { Button } from '../components/button.tsx';
import { DialogActions, DialogBody } from '../components/dialog.tsx';
import { Waiting } from '../components/loaded.tsx';
import { ErrorNote } from '../components/note.tsx';
import { Code } from './code.tsx';

export interface Attempt {
  id: string;
  name: string;
  /** Null when there is nothing to compare: with an invite, or a Geogram device. */
  code: string | null;
}

interface CodeStepProps {
  attempt: Attempt;
  confirmed: boolean;
  error: Error | null;
  onConfirm: () => void;
  onBack: () => void;
}

export function CodeStep({ attempt: { name, code }, confirmed, error, onConfirm, onBack }: CodeStepProps): ReactNode {
  return (
    <>
      <DialogBody>
        {code && !error && (
          <div className="spotlight">
            <p>
              Does <b>{name}</b> show the same code?
            </p>
            <Code digits={code} />
            <p className="muted small">If it differs, another device is in the way. Go back and try again.</p>
          </div>
        )}
        {confirmed && !error && (
          <div className="spotlight">
            <Waiting>Waiting for {name} to approve</Waiting>
          </div>
        )}
        <ErrorNote error={error} />
      </DialogBody>
      <DialogActions>
        <Button onClick={onBack}>{error ? 'Start again' : 'Back'}</Button>
        <span className="grow" />
        {!confirmed && (
          <Button look="primary" onClick={onConfirm}>
            The codes match
          </Button>
        )}
      </DialogActions>
    </>
  );
}
