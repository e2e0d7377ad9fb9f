import type { ConflictSide, ConflictView, FilePreview } from '@mirror/core/types';
import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Button } from '../components/button.tsx';
import { Dialog, DialogActions, DialogBody } from '../components/dialog.tsx';
import { openDialog } from '../components/dialog-host.tsx';
import { Loaded } from '../components/loaded.tsx';
import { ErrorNote } from '../components/note.tsx';
import { api } from '../device/api.ts';
import { useChange } from '../device/queries.ts';
import { dateTime, size } from '../words/format.ts';
import { TextDiff } from './text-diff.tsx';

type Keep = 'current' | 'other' | 'both';

function Side({ label, side, children }: { label: string; side: ConflictSide | null; children: ReactNode }): ReactNode {
  return (
    <section className="card side" aria-label={label}>
      <div className="entry">
        <p className="muted small">{label}</p>
        <p className="row-title">{side ? `From ${side.device}` : 'No file has this name now'}</p>
        {side && (
          <p className="muted small">
            {dateTime(side.modified_at)} · {size(side.size)}
          </p>
        )}
      </div>
      {side && children}
    </section>
  );
}

function Preview({ label, file }: { label: string; file: FilePreview }): ReactNode {
  if (file.kind === 'image') return <img className="preview" src={file.data_url} alt={label} />;
  if (file.kind === 'text')
    return <textarea className="input mono" aria-label={label} readOnly rows={10} value={file.text} />;
  return <p className="preview muted small">No preview. Open the app’s folder to look at it.</p>;
}

function Previews({ current, other }: { current: FilePreview; other: FilePreview }): ReactNode {
  if (current.kind === 'text' && other.kind === 'text') return <TextDiff left={current.text} right={other.text} />;
  return (
    <div className="sides">
      <Preview label="The current version" file={current} />
      <Preview label="The other version" file={other} />
    </div>
  );
}

async function loadPreviews({
  app,
  path,
  copy,
  current,
}: ConflictView): Promise<{ current: FilePreview; other: FilePreview }> {
  return {
    current: current ? await api.conflicts.preview.query({ app, path }) : { kind: 'other' },
    other: await api.conflicts.preview.query({ app, path: copy }),
  };
}

function Comparison({ conflict, onClose }: { conflict: ConflictView; onClose: () => void }): ReactNode {
  const { app, copy } = conflict;
  const previews = useQuery({ queryKey: ['preview', app, copy], queryFn: () => loadPreviews(conflict) });
  const resolving = useChange((keep: Keep) => api.conflicts.resolve.mutate({ app, path: copy, keep }).then(onClose));
  const keepButton = (keep: Keep, text: string): ReactNode => (
    <Button busy={resolving.isPending} onClick={() => resolving.mutate(keep)}>
      {text}
    </Button>
  );
  return (
    <Dialog title={conflict.path} width="wide" focusNothing onClose={onClose}>
      <DialogBody>
        <div className="sides">
          <Side label="Current version" side={conflict.current}>
            {keepButton('current', 'Keep this one')}
          </Side>
          <Side label="Other version" side={conflict.other}>
            {keepButton('other', 'Keep this one')}
          </Side>
        </div>
        <Loaded query={previews}>{(files) => <Previews {...files} />}</Loaded>
        <ErrorNote error={resolving.error} />
      </DialogBody>
      <DialogActions>
        <p className="muted small grow">
          Your choice applies on every device. The version that you drop goes to History.
          {conflict.current && (
            <>
              <br />
              If you keep both, the other version gets a number after its name.
            </>
          )}
        </p>
        {keepButton('both', 'Keep both')}
      </DialogActions>
    </Dialog>
  );
}

export function openComparison(conflict: ConflictView): void {
  openDialog((close) => <Comparison conflict={conflict} onClose={close} />);
}
