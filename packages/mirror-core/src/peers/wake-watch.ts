import { networkInterfaces } from 'node:os';

const CHECK_MS = 3000;
const SLEPT_MS = 10_000;

function networkNow(): string {
  return JSON.stringify(
    Object.values(networkInterfaces()).map((addresses) => addresses?.map(({ address }) => address)),
  );
}

/** Notices sleep, by a jump of the clock, and a change of network. Returns the function that stops it. */
export function watchForWake(onWake: (cause: 'sleep' | 'network') => void): () => void {
  let [lastCheck, lastNetwork] = [Date.now(), networkNow()];
  const timer = setInterval(() => {
    const [now, network] = [Date.now(), networkNow()];
    if (Math.abs(now - lastCheck) > SLEPT_MS) onWake('sleep');
    else if (network !== lastNetwork) onWake('network');
    [lastCheck, lastNetwork] = [now, network];
  }, CHECK_MS);
  return () => clearInterval(timer);
}
