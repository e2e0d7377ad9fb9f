import { expect, test } from 'vitest';
import { formatInvite, parseInvite } from '../../src/peers/pairing/invite.ts';
import { APP, startOne } from '../support/devices.ts';
import { Phone } from '../support/geogram.ts';

test('a new identity withdraws the invites and the open door of the old one', async () => {
  const [host, guest, phone] = await Promise.all([startOne(), startOne('B'), new Phone().start()]);
  const { invite } = await host.api.invite();
  await host.api.setup.open({ acceptAll: true });
  const { id } = await host.api.identity.reset();
  // The new id is no secret.
  const target = formatInvite({ ...parseInvite(invite), deviceId: id });
  await expect(guest.api.pair.start({ target, apps: [{ id: APP, style: 'sendReceive' }] })).rejects.toThrow(
    'has expired',
  );
  expect((await phone.askToPair(host)).code).toBe('PAIRING_CLOSED');
});
