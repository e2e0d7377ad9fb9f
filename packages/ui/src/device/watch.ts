import { api } from './api.ts';
import { queryClient } from './queries.ts';
import { useDevice } from './store.ts';
import { serverKnowsToken } from './token.ts';

const RETRY_MS = 1000;

function watchUntilLost(): Promise<void> {
  return new Promise((resolve) => {
    const subscription = api.watch.subscribe(undefined, {
      onData(status) {
        const returned = useDevice.getState().connection !== 'online';
        useDevice.setState({ status, connection: 'online' });
        if (returned) void queryClient.invalidateQueries();
      },
      // Left alone, EventSource would reconnect by itself and send the token to whoever answers.
      onConnectionStateChange({ error }) {
        if (!error) return;
        subscription.unsubscribe();
        resolve();
      },
      onError: () => resolve(),
      onComplete: () => resolve(),
    });
  });
}

/** Keeps the store up to date for as long as the page is open. */
export async function followDevice(): Promise<never> {
  while (true) {
    const proved = await serverKnowsToken().catch(() => null);
    if (proved) await watchUntilLost();
    useDevice.setState({ connection: proved === false ? 'signedOut' : 'lost' });
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}
