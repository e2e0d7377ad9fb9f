import { CircleAlert, Info, type LucideIcon } from 'lucide-react';
import type { ReactNode } from 'react';

interface NoteProps {
  tone?: 'info' | 'warning' | 'error';
  icon?: LucideIcon;
  children: ReactNode;
}

function bringIntoView(element: HTMLElement | null): void {
  element?.scrollIntoView({ block: 'nearest' });
}

export function Note({ tone = 'info', icon: Icon = Info, children }: NoteProps): ReactNode {
  return (
    <div className={`note tone-${tone}`} {...(tone === 'error' && { role: 'alert', ref: bringIntoView })}>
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
