import type { PairTarget } from '@mirror/core/types';
import { useMutation } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import { Button } from '../components/button.tsx';
import { DialogActions, DialogBody } from '../components/dialog.tsx';
import { ErrorNote, Note } from '../components/note.tsx';
import { api } from '../device/api.ts';
import { FoundDevices } from './found-devices.tsx';

interface FindStepProps {
  invite?: string;
  onBack: () => void;
  onFound: (target: string, device: PairTarget) => void;
}

export function FindStep({ invite, onBack, onFound }: FindStepProps): ReactNode {
  const [typed, setTyped] = useState(invite ?? '');
  const inspecting = useMutation({ mutationFn: (target: string) => api.pair.inspect.mutate({ target }) });
  function inspect(target: string): void {
    inspecting.mutate(target, { onSuccess: (device) => onFound(target, device) });
  }
  return (
    <>
      <DialogBody>
        {typed === invite ? (
          <Note>You opened an invite. Continue only if it came from a device that you trust.</Note>
        ) : (
          <FoundDevices busyWith={inspecting.isPending ? inspecting.variables : null} onPick={inspect} />
        )}
        <form
          className="field"
          onSubmit={(event) => {
            event.preventDefault();
            inspect(typed.trim());
          }}
        >
          <label className="small muted" htmlFor="target">
            Address or invite
          </label>
          <div className="inline">
            <input
              id="target"
              className="input grow"
              placeholder="192.168.1.20 or mirror://…"
              spellCheck={false}
              autoComplete="off"
              value={typed}
              onChange={(event) => setTyped(event.target.value)}
            />
            <Button
              type="submit"
              look={typed.trim() ? 'primary' : 'plain'}
              disabled={!typed.trim()}
              busy={inspecting.isPending && inspecting.variables === typed.trim()}
            >
              Continue
            </Button>
          </div>
        </form>
        <ErrorNote error={inspecting.error} />
      </DialogBody>
      <DialogActions>
        <Button onClick={onBack}>Back</Button>
        <span className="grow" />
      </DialogActions>
    </>
  );
}
