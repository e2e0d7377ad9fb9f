import { createHash, createHmac, X509Certificate } from 'node:crypto';
import path from 'node:path';
import { createSecureContext, type SecureContext } from 'node:tls';
import { secp256k1 } from '@noble/curves/secp256k1.js';
import { decode, npubEncode, nsecEncode } from 'nostr-tools/nip19';
import { type Event, type EventTemplate, finalizeEvent, generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import * as z from 'zod';
import { MirrorError } from '../base/errors.ts';
import { readStored, writeStored } from '../config/stored-json.ts';

const VERSION = 1;

// nostr-tools signs with this curve, so the two must depend on one version of it. The default table takes 90 ms
// to build at each start, to speed up a few signatures an hour.
secp256k1.Point.BASE.precompute(4);

const secretsSchema = z
  .looseObject({
    version: z.literal(VERSION),
    nsec: z.string(),
    key: z.string(),
    cert: z.string(),
    /** `user:password` for each proxy address. */
    passwords: z.record(z.string(), z.string()).default({}),
  })
  .transform((secrets, context) => {
    try {
      return { secrets, ...derive(secrets) };
    } catch {
      context.addIssue({ code: 'custom', message: 'a key in it cannot be read' });
      return z.NEVER;
    }
  });

type Loaded = z.output<typeof secretsSchema>;

export function deviceIdOf(certificate: Buffer | string): string {
  const publicKey = new X509Certificate(certificate).publicKey.export({ type: 'spki', format: 'der' });
  return createHash('sha256').update(publicKey).digest('hex');
}

export function callsignOf(npub: string): string {
  return `X1${npub.slice(5, 9).toUpperCase()}`;
}

function derive({ nsec, key, cert }: { nsec: string; key: string; cert: string }): {
  secretKey: Uint8Array;
  npub: string;
  id: string;
  tls: SecureContext;
} {
  const decoded = decode(nsec);
  if (decoded.type !== 'nsec') throw new Error('not an nsec');
  // Trust comes from pinning, so the system's authorities need not be loaded.
  const tls = createSecureContext({ key, cert, ca: [], minVersion: 'TLSv1.3' });
  return { secretKey: decoded.data, npub: npubEncode(getPublicKey(decoded.data)), id: deviceIdOf(cert), tls };
}

async function generate(): Promise<Loaded> {
  // Loaded only now: it is large, and needed once in a device's life.
  const { makeCertificate } = await import('./certificate.ts');
  return secretsSchema.parse({ version: VERSION, nsec: nsecEncode(generateSecretKey()), ...(await makeCertificate()) });
}

/** This device's keys, kept in `secrets.json`. */
export class Identity {
  readonly #file: string;
  #loaded: Loaded;
  #saved: boolean;

  /** A new identity stays in memory until `save`, so that a failed start leaves nothing behind. */
  static async load(home: string, hasPeers: boolean): Promise<Identity> {
    const file = path.join(home, 'secrets.json');
    const stored = readStored(file, VERSION, secretsSchema);
    if (stored === undefined && hasPeers) {
      throw new MirrorError(
        'KEYS_MISSING',
        `${file} is missing, and the paired devices know this one by it. Restore it from a backup; to start afresh, move mirror_config.json away too.`,
      );
    }
    return new Identity(file, stored ?? (await generate()), stored !== undefined);
  }

  private constructor(file: string, loaded: Loaded, saved: boolean) {
    this.#file = file;
    this.#loaded = loaded;
    this.#saved = saved;
  }

  get id(): string {
    return this.#loaded.id;
  }

  get npub(): string {
    return this.#loaded.npub;
  }

  get callsign(): string {
    return callsignOf(this.npub);
  }

  get tls(): SecureContext {
    return this.#loaded.tls;
  }

  sign(template: EventTemplate): Event {
    return finalizeEvent(template, this.#loaded.secretKey);
  }

  /** A secret for one purpose. It lasts as long as the device's id, and cannot be told from that. */
  secretFor(purpose: string): Buffer {
    return createHmac('sha256', this.#loaded.secrets.key).update(purpose).digest();
  }

  password(address: string): string | undefined {
    return this.#loaded.secrets.passwords[address];
  }

  setPassword(address: string, credentials: string | undefined): void {
    if (this.password(address) === credentials) return;
    const { [address]: _old, ...others } = this.#loaded.secrets.passwords;
    const passwords = credentials === undefined ? others : { ...others, [address]: credentials };
    this.#store({ ...this.#loaded, secrets: { ...this.#loaded.secrets, passwords } });
  }

  save(): void {
    if (!this.#saved) this.#store(this.#loaded);
  }

  /** Takes an account's NOSTR key. The certificate, and so the device id, stays. */
  importKey(nsec: string): void {
    const imported = secretsSchema.safeParse({ ...this.#loaded.secrets, nsec: nsec.trim() });
    if (!imported.success) {
      throw new MirrorError(
        'BAD_NSEC',
        'That is not a valid secret key. Copy all of it from Geogram: it starts with nsec1 and has 63 characters.',
      );
    }
    this.#store(imported.data);
  }

  async reset(): Promise<void> {
    this.#store(await generate());
  }

  #store(loaded: Loaded): void {
    writeStored(this.#file, loaded.secrets);
    this.#loaded = loaded;
    this.#saved = true;
  }
}
