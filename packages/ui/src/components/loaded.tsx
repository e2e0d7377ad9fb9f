import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Spinner } from './button.tsx';
import { ErrorNote } from './note.tsx';

export function Waiting({ children }: { children: ReactNode }): ReactNode {
  return (
    <p className="waiting muted" role="status">
      <Spinner /> <span>{children}</span>
    </p>
  );
}

export function Loaded<Data>({
  query,
  children,
}: {
  query: UseQueryResult<Data>;
  children: (data: Data) => ReactNode;
}): ReactNode {
  if (query.error) return <ErrorNote error={query.error} />;
  return query.data === undefined ? <Waiting>Loading…</Waiting> : children(query.data);
}
