import { type ReactNode, useMemo } from 'react';
import { VirtualList } from '../components/virtual-list.tsx';
import { count } from '../words/format.ts';
import { type DiffRow, diffRows } from './diff-rows.ts';

function Line({ row }: { row: DiffRow }): ReactNode {
  if (row.kind === 'skipped') return <span className="skipped muted">{count(row.lines, 'line')} the same</span>;
  const changed = row.kind === 'changed';
  return (
    <>
      {changed && row.left !== undefined ? <del>{row.left}</del> : <span>{row.left}</span>}
      {changed && row.right !== undefined ? <ins>{row.right}</ins> : <span>{row.right}</span>}
    </>
  );
}

export function TextDiff({ left, right }: { left: string; right: string }): ReactNode {
  const rows = useMemo(() => diffRows(left, right), [left, right]);
  return (
    <div className="list-frame diff mono">
      <VirtualList label="Differences" items={rows} rowHeight={24}>
        {(row) => <Line row={row} />}
      </VirtualList>
    </div>
  );
}
