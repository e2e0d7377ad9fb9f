import { LoaderCircle, type LucideIcon } from 'lucide-react';
import type { ComponentProps, ReactNode } from 'react';
import { useAction } from '../device/queries.ts';

export interface ButtonProps extends ComponentProps<'button'> {
  look?: 'primary' | 'plain' | 'quiet' | 'danger';
  icon?: LucideIcon;
  busy?: boolean;
}

export function Spinner(): ReactNode {
  return <LoaderCircle className="spin" />;
}

export function Button({ look = 'plain', icon: Icon, busy, children, onClick, ...rest }: ButtonProps): ReactNode {
  return (
    <button
      type="button"
      className={`button ${look}${children ? '' : ' icon-only'}`}
      title={children ? undefined : rest['aria-label']}
      // Not `disabled`, which would drop the keyboard's focus.
      aria-disabled={busy || undefined}
      onClick={busy ? (event) => event.preventDefault() : onClick}
      {...rest}
    >
      {busy ? <Spinner /> : Icon && <Icon />}
      {children}
    </button>
  );
}

/** A button that is busy while `run` is, and reports its failure. */
export function ActionButton({ run, ...rest }: ButtonProps & { run: () => Promise<unknown> }): ReactNode {
  const action = useAction(run);
  return <Button busy={action.isPending} onClick={() => action.mutate()} {...rest} />;
}
