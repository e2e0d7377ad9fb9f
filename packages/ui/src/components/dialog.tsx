import { X } from 'lucide-react';
import { Dialog as Radix } from 'radix-ui';
import { type ReactNode, useState } from 'react';
import { Button } from './button.tsx';

interface DialogProps {
  title: string;
  width?: 'narrow' | 'medium' | 'wide';
  /** For a dialog whose first button does something that a stray Enter should not. */
  focusNothing?: boolean;
  onClose: () => void;
  children: ReactNode;
}

function focusDialogItself(event: Event): void {
  event.preventDefault();
  (event.target as HTMLElement).focus();
}

/** Open for as long as it is rendered. Its children are a DialogBody and a DialogActions. */
export function Dialog({ title, width = 'medium', focusNothing, onClose, children }: DialogProps): ReactNode {
  // Radix gives the focus back only to a trigger of its own.
  const [opener] = useState(() => document.activeElement as HTMLElement | null);
  return (
    <Radix.Root open onOpenChange={onClose}>
      <Radix.Portal>
        <Radix.Overlay className="overlay">
          <Radix.Content
            className={`dialog ${width}`}
            aria-describedby={undefined}
            onInteractOutside={(event) => event.preventDefault()}
            onOpenAutoFocus={focusNothing ? focusDialogItself : undefined}
            onCloseAutoFocus={() => opener?.focus()}
          >
            <Radix.Title className="dialog-title">{title}</Radix.Title>
            {children}
            <div className="dialog-close">
              <Button look="quiet" icon={X} aria-label="Close" onClick={onClose} />
            </div>
          </Radix.Content>
        </Radix.Overlay>
      </Radix.Portal>
    </Radix.Root>
  );
}

export function DialogBody({ children }: { children: ReactNode }): ReactNode {
  return <div className="dialog-body stack">{children}</div>;
}

export function DialogActions({ children }: { children: ReactNode }): ReactNode {
  return <div className="dialog-actions">{children}</div>;
}
