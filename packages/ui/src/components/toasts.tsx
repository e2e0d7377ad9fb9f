import { CircleAlert, CircleCheck, X } from 'lucide-react';
import type { ReactNode } from 'react';
import { create } from 'zustand';

interface Toast {
  message: string;
  tone: 'done' | 'error';
}

const useToast = create<{ shown: Toast | null }>(() => ({ shown: null }));
let timer: number | undefined;

export function dismissToast(): void {
  useToast.setState({ shown: null });
}

export function dismissError(): void {
  if (useToast.getState().shown?.tone === 'error') dismissToast();
}

/** Good news leaves by itself. An error stays until it is dismissed, the next action starts or the page changes. */
export function toast(message: string, tone: Toast['tone'] = 'done'): void {
  window.clearTimeout(timer);
  useToast.setState({ shown: { message, tone } });
  if (tone === 'done') timer = window.setTimeout(dismissToast, 4000);
}

export function Toasts(): ReactNode {
  const { shown } = useToast();
  return (
    <div className="toasts" aria-live="polite">
      {shown && (
        <div className="toast">
          {shown.tone === 'done' ? <CircleCheck /> : <CircleAlert />}
          <p>{shown.message}</p>
          <button type="button" aria-label="Dismiss" onClick={dismissToast}>
            <X />
          </button>
        </div>
      )}
    </div>
  );
}
