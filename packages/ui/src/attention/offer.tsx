import type { AppOfferView } from '@mirror/core/types';
import type { ReactNode } from 'react';
import { ActionButton } from '../components/button.tsx';
import { pickFolder } from '../components/folder-picker.tsx';
import { api } from '../device/api.ts';
import { useStatus } from '../device/store.ts';
import { joinPath } from '../words/format.ts';

export function OfferLanding({ offer }: { offer: AppOfferView }): ReactNode {
  const { apps, settings } = useStatus();
  const here = apps.find((app) => app.id === offer.app);
  return (
    <p className="muted small">
      {here ? `It joins your folder ${here.path}` : `Its files will land in ${joinPath(settings.root, offer.app)}`}
    </p>
  );
}

export function OfferAnswers({ offer: { peer, app } }: { offer: AppOfferView }): ReactNode {
  const isHere = useStatus().apps.some(({ id }) => id === app);
  async function acceptElsewhere(): Promise<void> {
    const path = await pickFolder();
    if (path) await api.offers.accept.mutate({ peer, app, path });
  }
  return (
    <>
      <ActionButton look="quiet" run={() => api.offers.decline.mutate({ peer, app })}>
        Decline
      </ActionButton>
      {!isHere && <ActionButton run={acceptElsewhere}>Choose folder…</ActionButton>}
      <ActionButton look="primary" run={() => api.offers.accept.mutate({ peer, app })}>
        Accept
      </ActionButton>
    </>
  );
}
