import { ChevronLeft, type LucideIcon } from 'lucide-react';
import { type ReactNode, useId } from 'react';
import { linkTo } from '../shell/navigation.ts';

interface Titled {
  title: string;
  hint?: ReactNode;
  actions?: ReactNode;
  children: ReactNode;
}

/** `fill` gives the page the window's height, for a list that scrolls by itself. */
export function Page({
  title,
  hint,
  actions,
  children,
  back,
  fill,
}: Titled & { back?: boolean; fill?: boolean }): ReactNode {
  return (
    <div className={fill ? 'page fill' : 'page'}>
      <header className="heading">
        <div className="heading-text">
          {back && (
            <a className="back" href={linkTo('overview')}>
              <ChevronLeft /> Overview
            </a>
          )}
          <h1>{title}</h1>
          {hint && <p className="muted">{hint}</p>}
        </div>
        {actions && <div className="actions">{actions}</div>}
      </header>
      {children}
    </div>
  );
}

export function Section({ title, hint, actions, children }: Titled): ReactNode {
  const id = useId();
  return (
    <section className="section" aria-labelledby={id}>
      <div className="heading">
        <div className="heading-text">
          <h2 id={id}>{title}</h2>
          {hint && <p className="muted small">{hint}</p>}
        </div>
        {actions && <div className="actions">{actions}</div>}
      </div>
      {children}
    </section>
  );
}

export function Rows({ children }: { children: ReactNode }): ReactNode {
  return <ul className="card rows">{children}</ul>;
}

interface RowProps {
  lead?: ReactNode;
  title: ReactNode;
  detail?: ReactNode;
  actions?: ReactNode;
  children?: ReactNode;
}

export function Row({ lead, title, detail, actions, children }: RowProps): ReactNode {
  return (
    <li className="row">
      {lead}
      <div className="row-text">
        <div className="row-title">{title}</div>
        {detail && <div className="muted small">{detail}</div>}
        {children}
      </div>
      {actions && <div className="actions">{actions}</div>}
    </li>
  );
}

export function Empty({
  icon: Icon,
  title,
  children,
}: {
  icon: LucideIcon;
  title: string;
  children: ReactNode;
}): ReactNode {
  return (
    <div className="card empty">
      <Icon />
      <p className="row-title">{title}</p>
      <p className="muted">{children}</p>
    </div>
  );
}
