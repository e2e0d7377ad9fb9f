import { useVirtualizer } from '@tanstack/react-virtual';
import { type ReactNode, useRef } from 'react';
import { splitPath } from '../words/format.ts';

interface VirtualListProps<Item> {
  label: string;
  items: Item[];
  /** A first guess; rows are measured as they appear. */
  rowHeight?: number;
  children: (item: Item) => ReactNode;
}

/** Draws only the rows in view, so that its length costs nothing. */
export function VirtualList<Item>({ label, items, rowHeight = 58, children }: VirtualListProps<Item>): ReactNode {
  const scroller = useRef<HTMLElement>(null);
  const list = useVirtualizer({
    count: items.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => rowHeight,
    overscan: 8,
  });
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it
    <section className="card virtual" ref={scroller} aria-label={label} tabIndex={0}>
      <ul style={{ height: list.getTotalSize() }}>
        {list.getVirtualItems().map(({ index, start }) => (
          <li
            key={index}
            ref={list.measureElement}
            data-index={index}
            aria-posinset={index + 1}
            aria-setsize={items.length}
            style={{ transform: `translateY(${start}px)` }}
          >
            {children(items[index] as Item)}
          </li>
        ))}
      </ul>
    </section>
  );
}

/** The text of a row in a long list: a path above its details. The folders are cut short before the name is. */
export function Entry({ path, children }: { path: string; children?: ReactNode }): ReactNode {
  const { folder, name } = splitPath(path);
  return (
    <div className="entry">
      <div className="path" title={path}>
        {folder && <span className="clip muted">{folder}</span>}
        <span className="clip">{folder ? `/${name}` : name}</span>
      </div>
      {children && <div className="muted small">{children}</div>}
    </div>
  );
}
