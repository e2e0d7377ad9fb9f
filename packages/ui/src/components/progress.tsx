import type { Progress } from '@mirror/core/types';
import type { ReactNode } from 'react';
import { progressLine } from '../words/format.ts';

export function TransferProgress({ label, progress }: { label: string; progress: Progress }): ReactNode {
  const { total, left } = progress;
  const unit = total.bytes > 0 ? 'bytes' : 'files';
  return (
    <div className="transfer">
      <progress aria-label={label} max={total[unit]} value={total[unit] - left[unit]} />
      <p className="muted small">{progressLine(progress)}</p>
    </div>
  );
}
