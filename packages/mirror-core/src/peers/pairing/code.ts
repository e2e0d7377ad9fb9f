import { createHash, randomBytes } from 'node:crypto';

interface Party {
  deviceId: string;
  npub: string;
  nonce: string;
}

export const newSecret = (): string => randomBytes(16).toString('hex');

export const commitmentTo = (nonce: string): string => createHash('sha256').update(nonce).digest('hex');

/**
 * The six digits on both screens. The initiator commits to its nonce before it sees the responder's, so
 * a device in the middle cannot steer its two codes to match.
 */
export function pairingCode(initiator: Party, responder: Party): string {
  const parts = [initiator, responder].flatMap(({ deviceId, npub, nonce }) => [deviceId, npub, nonce]);
  const digest = createHash('sha256')
    .update(['mirror-pairing-1', ...parts].join('\n'))
    .digest();
  return String(digest.readUIntBE(0, 6) % 1_000_000).padStart(6, '0');
}
