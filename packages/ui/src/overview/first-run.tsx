import { Plus, Radar } from 'lucide-react';
import type { ReactNode } from 'react';
import { NeedsAttention } from '../attention/needs-attention.tsx';
import { ActionButton, Button } from '../components/button.tsx';
import { SavedInput } from '../components/fields.tsx';
import { api } from '../device/api.ts';
import { useStatus } from '../device/store.ts';
import { openSetup } from '../pairing/setup.tsx';
import { openWizard } from '../pairing/wizard.tsx';
import { AppList } from './app-list.tsx';

export function FirstRun(): ReactNode {
  const { settings, apps } = useStatus();
  return (
    <div className="page centered">
      <NeedsAttention />
      <div className="welcome">
        <img src="/icon.svg" alt="" />
        <h1>Welcome to Mirror</h1>
        <p className="muted">Keep folders the same on your devices, directly over your own network.</p>
        <div className="welcome-name">
          <label className="small muted" htmlFor="device-name">
            This device’s name
          </label>
          <SavedInput id="device-name" value={settings.name} save={(name) => api.settings.update.mutate({ name })} />
        </div>
        <div className="welcome-choices">
          <div className="card">
            <Button look="primary" icon={Plus} onClick={() => openWizard()}>
              Add Mirror Device
            </Button>
            <p className="muted small">Find your other device, and choose what to sync with it.</p>
          </div>
          <div className="card">
            <ActionButton icon={Radar} run={openSetup}>
              Setup Mirror
            </ActionButton>
            <p className="muted small">Let your other device find this one, or make it an invite.</p>
          </div>
        </div>
        <p className="muted small">Choose one here, and the other on your second device.</p>
      </div>
      {apps.length > 0 && <AppList />}
    </div>
  );
}
