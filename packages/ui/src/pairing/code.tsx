import type { ReactNode } from 'react';

export function Code({ digits }: { digits: string }): ReactNode {
  return (
    <p className="code">
      {digits.slice(0, 3)} {digits.slice(3)}
    </p>
  );
}
