import type { PairRequestView } from '@mirror/core/types';
import type { ReactNode } from 'react';
import { create } from 'zustand';
import { ActionButton } from '../components/button.tsx';
import { api } from '../device/api.ts';
import { STYLE_NAMES } from '../words/styles.ts';
import { Code } from './code.tsx';
import { NotEncrypted } from './not-encrypted.tsx';

/** The device last approved by code. Its request is gone at once, though it may have yet to confirm on its side. */
export const useApproved = create<{ name: string | null }>(() => ({ name: null }));

export function RequestDetails({ request }: { request: PairRequestView }): ReactNode {
  return (
    <div className="request">
      {request.code && <Code digits={request.code} />}
      <p className="muted small">
        {request.apps.length > 0 ? 'It asks this device to sync:' : 'It asks for no apps yet.'}
      </p>
      <div className="links small">
        {request.apps.map(({ id, style }) => (
          <span key={id} className="link-chip">
            <span className="clip">{id}</span>
            <span className="muted">{STYLE_NAMES[style]}</span>
          </span>
        ))}
      </div>
      {request.kind === 'geogram' && <NotEncrypted />}
    </div>
  );
}

export function RequestAnswers({ request: { id, name, code } }: { request: PairRequestView }): ReactNode {
  async function deny(): Promise<void> {
    await api.requests.deny.mutate({ id });
    useApproved.setState({ name: null });
  }
  async function approve(): Promise<void> {
    await api.requests.approve.mutate({ id });
    useApproved.setState({ name: code ? name : null });
  }
  return (
    <>
      <ActionButton run={deny}>Deny</ActionButton>
      <ActionButton look="primary" run={approve}>
        Approve
      </ActionButton>
    </>
  );
}
