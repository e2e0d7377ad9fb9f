import { Radar, ShieldCheck, Wifi } from 'lucide-react';
import type { ReactNode } from 'react';
import { Button } from '../components/button.tsx';
import { DialogActions, DialogBody } from '../components/dialog.tsx';
import { Row, Rows } from '../components/layout.tsx';
import { Tile } from '../components/marks.tsx';

export function IntroStep({ onNext }: { onNext: () => void }): ReactNode {
  return (
    <>
      <DialogBody>
        <Rows>
          <Row
            lead={<Tile icon={Wifi} tone="good" />}
            title="Join the same network"
            detail="Files go straight from one device to the other, with no account and no server."
          />
          <Row
            lead={<Tile icon={Radar} tone="good" />}
            title="Choose Setup Mirror on the other device"
            detail="That lets this one find it."
          />
          <Row
            lead={<Tile icon={ShieldCheck} tone="good" />}
            title="Pick your apps, and compare a code"
            detail="An app is a folder that Mirror syncs. Nothing moves until both sides agree."
          />
        </Rows>
      </DialogBody>
      <DialogActions>
        <Button look="primary" onClick={onNext}>
          Find devices
        </Button>
      </DialogActions>
    </>
  );
}
