import type { ReactNode } from 'react';
import { ActionButton, Button } from '../components/button.tsx';
import { syncNow } from '../device/sync-now.ts';
import { RequestAnswers } from '../pairing/request.tsx';
import { openWizard } from '../pairing/wizard.tsx';
import { askToRemovePeer } from '../peer-settings/remove-peer.ts';
import { askToResetIdentity } from '../settings/identity-section.tsx';
import { goTo } from '../shell/navigation.ts';
import type { AttentionItem } from '../words/attention.ts';
import { hasRemovedUs } from '../words/peers.ts';
import { DeletionFixes, LocalEditFixes, ProblemFixes, UnavailableFixes } from './app-fixes.tsx';
import { OfferAnswers } from './offer.tsx';

/** The buttons that settle one item. */
export function Fixes({ item }: { item: AttentionItem }): ReactNode {
  switch (item.kind) {
    case 'request':
      return <RequestAnswers request={item.request} />;
    case 'offer':
      return <OfferAnswers offer={item.offer} />;
    case 'twin':
      return <Button onClick={askToResetIdentity}>New identity…</Button>;
    case 'unavailable':
      return <UnavailableFixes app={item.app} />;
    case 'deletions':
      return <DeletionFixes app={item.app} />;
    case 'conflicts':
      return <Button onClick={() => goTo('conflicts')}>Review</Button>;
    case 'problems':
      return <ProblemFixes app={item.app} />;
    case 'localEdits':
      return <LocalEditFixes app={item.app} />;
    case 'peer':
      if (hasRemovedUs(item.peer)) {
        return (
          <>
            <Button onClick={() => askToRemovePeer(item.peer)}>Remove…</Button>
            <Button onClick={() => openWizard()}>Pair again</Button>
          </>
        );
      }
      return <ActionButton run={() => syncNow({ peer: item.peer.id })}>Try again</ActionButton>;
  }
}
