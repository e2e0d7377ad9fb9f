import { type ReactNode, useState } from 'react';
import { AttentionRows } from '../attention/needs-attention.tsx';
import { ActionButton, Button } from '../components/button.tsx';
import { Dialog, DialogActions, DialogBody } from '../components/dialog.tsx';
import { openDialog } from '../components/dialog-host.tsx';
import { Row, Rows } from '../components/layout.tsx';
import { Waiting } from '../components/loaded.tsx';
import { DeviceTile } from '../components/marks.tsx';
import { api } from '../device/api.ts';
import { useAction } from '../device/queries.ts';
import { useStatus } from '../device/store.ts';
import { attentionItems } from '../words/attention.ts';
import { clockTime } from '../words/format.ts';
import { hasRemovedUs } from '../words/peers.ts';
import { FirstSync } from './first-sync.tsx';
import { InviteSection } from './invite-section.tsx';
import { useApproved } from './request.tsx';

function Listening(): ReactNode {
  const status = useStatus();
  const { device, setup_until: until } = status;
  const approved = useApproved(({ name }) => name);
  const requests = attentionItems(status).filter((item) => item.kind === 'request');
  return (
    <>
      <p className="muted">
        On your other device, choose <b>Add Mirror Device</b> and{' '}
        {device.discovery ? 'pick this one' : 'type this address'}.
      </p>
      <Rows>
        <Row
          lead={<DeviceTile platform={device.platform} online={until !== null} />}
          title={device.name}
          detail={device.addresses.join(' · ') || 'Not on any network'}
          actions={!until && <ActionButton run={() => api.setup.open.mutate({})}>Open again</ActionButton>}
        />
      </Rows>
      {requests.length > 0 && <AttentionRows items={requests} />}
      {requests.length === 0 && until && (
        <Waiting>
          {approved === null
            ? `Waiting for a device, until ${clockTime(until)}`
            : `Approved. Now confirm on ${approved} that the codes match.`}
        </Waiting>
      )}
      {!until && <p className="muted">Time ran out, so other devices can no longer ask to pair.</p>}
    </>
  );
}

function Setup({ onClose }: { onClose: () => void }): ReactNode {
  const { peers } = useStatus();
  const [before] = useState(peers);
  const joined = peers.find((peer) => {
    const known = before.find(({ id }) => id === peer.id);
    return !known || (hasRemovedUs(known) && peer.online && !hasRemovedUs(peer));
  });
  const closeSetup = useAction(() => api.setup.close.mutate());
  function finish(): void {
    closeSetup.mutate();
    onClose();
  }
  return (
    <Dialog title="Setup Mirror" onClose={finish}>
      <DialogBody>
        {joined ? (
          <FirstSync peerId={joined.id} />
        ) : (
          <>
            <Listening />
            <InviteSection />
          </>
        )}
      </DialogBody>
      <DialogActions>
        <Button look={joined ? 'primary' : 'plain'} onClick={finish}>
          Done
        </Button>
      </DialogActions>
    </Dialog>
  );
}

/** Lets other devices ask to pair for as long as the dialog is open. */
export async function openSetup(): Promise<void> {
  await api.setup.open.mutate({});
  useApproved.setState({ name: null });
  openDialog((close) => <Setup onClose={close} />);
}
