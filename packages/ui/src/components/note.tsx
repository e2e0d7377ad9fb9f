import { CircleAlert, Info, type LucideIcon } from 'lucide-react';
import type { ReactNode } from 'react';

interface NoteProps {
  tone?: 'info' | 'warning' | 'error';
  icon?: LucideIcon;
  children: ReactNode;
}

export function Note({ tone = 'info', icon: Icon = Info, children }: NoteProps): ReactNode {
  return (
    <div className={`note tone-${tone}`} role={tone === 'error' ? 'alert' : undefined}>
      <Icon />
      <div>{children}</div>
    </div>
  );
}

export function ErrorNote({ error }: { error: { message: string } | null }): ReactNode {
  return (
    error && (
      <Note tone="error" icon={CircleAlert}>
        {error.message}
      </Note>
    )
  );
}
