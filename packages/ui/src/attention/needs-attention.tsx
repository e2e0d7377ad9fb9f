import { CircleAlert, FilePen, FolderX, Laptop, type LucideIcon, Share2, Split, Trash2, Users } from 'lucide-react';
import type { ReactNode } from 'react';
import { Row, Rows, Section } from '../components/layout.tsx';
import { Tile } from '../components/marks.tsx';
import { useStatus } from '../device/store.ts';
import { RequestDetails } from '../pairing/request.tsx';
import { type AttentionItem, attentionItems } from '../words/attention.ts';
import { Fixes } from './fixes.tsx';
import { OfferLanding } from './offer.tsx';

const ICONS: Record<AttentionItem['kind'], LucideIcon> = {
  request: Laptop,
  offer: Share2,
  twin: Users,
  unavailable: FolderX,
  deletions: Trash2,
  conflicts: Split,
  problems: CircleAlert,
  localEdits: FilePen,
  peer: Laptop,
};

export function AttentionRows({ items }: { items: AttentionItem[] }): ReactNode {
  return (
    <Rows>
      {items.map((item) => (
        <Row
          key={item.key}
          lead={<Tile icon={ICONS[item.kind]} tone="warning" />}
          title={item.title}
          detail={item.detail}
          actions={<Fixes item={item} />}
        >
          {item.kind === 'request' && <RequestDetails request={item.request} />}
          {item.kind === 'offer' && <OfferLanding offer={item.offer} />}
        </Row>
      ))}
    </Rows>
  );
}

export function NeedsAttention(): ReactNode {
  const items = attentionItems(useStatus());
  return (
    items.length > 0 && (
      <Section title="Needs attention">
        <AttentionRows items={items} />
      </Section>
    )
  );
}
