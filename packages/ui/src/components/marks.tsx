import { Laptop, type LucideIcon, Smartphone } from 'lucide-react';
import type { ReactNode } from 'react';

export type Tone = 'info' | 'good' | 'warning' | 'error';

export function Tile({ icon: Icon, tone = 'info' }: { icon: LucideIcon; tone?: Tone }): ReactNode {
  return (
    <span className={`tile tone-${tone}`}>
      <Icon />
    </span>
  );
}

export function DeviceTile({ platform, online }: { platform: string; online: boolean }): ReactNode {
  return <Tile icon={/android|ios/i.test(platform) ? Smartphone : Laptop} tone={online ? 'good' : 'info'} />;
}

export function Badge({ tone = 'info', children }: { tone?: Tone; children: ReactNode }): ReactNode {
  return <span className={`badge tone-${tone}`}>{children}</span>;
}
