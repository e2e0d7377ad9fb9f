import { Fragment, type ReactNode } from 'react';
import { create } from 'zustand';

const useDialogs = create<{ open: { id: number; content: ReactNode }[] }>(() => ({ open: [] }));
let lastId = 0;

/** Shows a dialog above any others. It outlives the row or the screen that opened it. */
export function openDialog(render: (close: () => void) => ReactNode): void {
  const id = ++lastId;
  const close = (): void => useDialogs.setState(({ open }) => ({ open: open.filter((dialog) => dialog.id !== id) }));
  useDialogs.setState(({ open }) => ({ open: [...open, { id, content: render(close) }] }));
}

export function DialogHost(): ReactNode {
  return useDialogs().open.map(({ id, content }) => <Fragment key={id}>{content}</Fragment>);
}
