import type { Device } from '@mirror/core';
import { powerMonitor } from 'electron';
import type { Follower } from './follower.ts';

/** Pauses once when the cable is pulled, so that Resume still works on battery. Never ends a person's own pause. */
export function followBattery({ api }: Device): Follower {
  let onBattery = powerMonitor.isOnBatteryPower();
  let wasSaving = false;

  const follow: Follower = ({ settings, paused }) => {
    const saving = onBattery && settings.pause_on_battery;
    if (saving && !wasSaving) api.pause({ reason: 'battery' }).catch(console.error);
    if (!saving && paused?.reason === 'battery') api.resume().catch(console.error);
    wasSaving = saving;
  };
  function powerChanged(isOnBattery: boolean): void {
    onBattery = isOnBattery;
    api.status().then(follow, console.error);
  }
  powerMonitor.on('on-battery', () => powerChanged(true));
  powerMonitor.on('on-ac', () => powerChanged(false));
  return follow;
}
