import type { AppView } from '@mirror/core/types';
import type { ReactNode } from 'react';
import { ActionButton, Button } from '../components/button.tsx';
import { askFirst } from '../components/confirm.tsx';
import { showFiles } from '../components/list-dialog.tsx';
import { api } from '../device/api.ts';
import { syncNow } from '../device/sync-now.ts';
import { askToRemoveApp } from '../overview/app-actions.ts';
import { count } from '../words/format.ts';

interface Props {
  app: AppView;
}

function ShowPaths({ title, load }: { title: string; load: () => Promise<string[]> }): ReactNode {
  return (
    <Button
      look="quiet"
      onClick={() => showFiles({ title, load: async () => (await load()).map((path) => ({ path })) })}
    >
      Show files
    </Button>
  );
}

export function UnavailableFixes({ app: { id: app, path, unavailable } }: Props): ReactNode {
  function reattach(): void {
    askFirst({
      title: `Reattach “${app}”?`,
      consequence: `Mirror starts afresh in ${path}, and merges what is there with your other devices. Nothing is deleted.`,
      verb: 'Reattach',
      run: () => api.apps.reattach.mutate({ app }),
    });
  }
  return (
    <>
      <Button look="quiet" onClick={() => askToRemoveApp(app)}>
        Remove…
      </Button>
      <ActionButton run={() => syncNow({ app })}>Check again</ActionButton>
      {/^FOLDER_(REPLACED|MISSING)$/.test(unavailable?.code ?? '') && <Button onClick={reattach}>Reattach…</Button>}
    </>
  );
}

export function DeletionFixes({ app: { id: app, held_deletions } }: Props): ReactNode {
  function passOn(): void {
    askFirst({
      title: `Delete ${count(held_deletions, 'file')} everywhere?`,
      consequence: 'Your other devices will move them to their History.',
      verb: 'Delete everywhere',
      run: () => api.apps.deletions.mutate({ app, answer: 'confirm', atMost: held_deletions }),
    });
  }
  return (
    <>
      <ShowPaths title={`Gone from “${app}”`} load={() => api.apps.heldDeletions.query({ app })} />
      <Button onClick={passOn}>Delete everywhere…</Button>
      <ActionButton run={() => api.apps.deletions.mutate({ app, answer: 'undo' })}>Bring back</ActionButton>
    </>
  );
}

export function ProblemFixes({ app: { id: app } }: Props): ReactNode {
  return (
    <>
      <Button
        look="quiet"
        onClick={() => showFiles({ title: `Problems in “${app}”`, load: () => api.apps.problems.query({ app }) })}
      >
        Show files
      </Button>
      <ActionButton run={() => syncNow({ app })}>Try again</ActionButton>
    </>
  );
}

export function LocalEditFixes({ app: { id: app } }: Props): ReactNode {
  function revert(): void {
    askFirst({
      title: `Revert “${app}”?`,
      consequence: 'It goes back to the other device’s files. What you changed here moves to History.',
      verb: 'Revert',
      run: () => api.apps.revert.mutate({ app }),
    });
  }
  return (
    <>
      <ShowPaths title={`Changed here in “${app}”`} load={() => api.apps.localEdits.query({ app })} />
      <Button onClick={revert}>Revert…</Button>
    </>
  );
}
