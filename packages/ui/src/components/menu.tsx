import { Ellipsis, type LucideIcon } from 'lucide-react';
import { DropdownMenu } from 'radix-ui';
import { type ReactNode, useRef } from 'react';
import { Button } from './button.tsx';

interface MenuItem {
  label: string;
  icon: LucideIcon;
  select: () => void;
}

export function Menu({ label, items }: { label: string; items: MenuItem[] }): ReactNode {
  const chosen = useRef<MenuItem | null>(null);
  // An item acts once the focus is back on the button, so that a dialog which it opens returns there too.
  function act(): void {
    const item = chosen.current;
    chosen.current = null;
    if (item) queueMicrotask(item.select);
  }
  return (
    <DropdownMenu.Root modal={false}>
      <DropdownMenu.Trigger asChild>
        <Button look="quiet" icon={Ellipsis} aria-label={label} />
      </DropdownMenu.Trigger>
      <DropdownMenu.Portal>
        <DropdownMenu.Content className="menu" align="end" sideOffset={4} onCloseAutoFocus={act}>
          {items.map((item) => (
            <DropdownMenu.Item
              key={item.label}
              className="menu-item"
              onSelect={() => {
                chosen.current = item;
              }}
            >
              <item.icon /> {item.label}
            </DropdownMenu.Item>
          ))}
        </DropdownMenu.Content>
      </DropdownMenu.Portal>
    </DropdownMenu.Root>
  );
}
