import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { type Device, type DeviceOptions, startDevice } from '../../src/index.ts';
import type { SyncStyle } from '../../src/types.ts';
import { Dir, tempDir } from './files.ts';

export const APP = 'app';
export const assets = fileURLToPath(new URL('../../dist', import.meta.url));

/** A whole device in this process, on loopback. As a `Dir`, it is the folder of its app. */
export class TestDevice extends Dir {
  readonly home: string;
  readonly base: string;
  device!: Device;

  constructor(
    readonly name: string,
    readonly options: Partial<DeviceOptions> = {},
  ) {
    const base = tempDir();
    super(path.join(base, 'root', APP));
    this.base = base;
    this.home = path.join(base, 'home');
    this.mkdir();
    onTestFinished(() => this.stop());
  }

  get api() {
    return this.device.api;
  }

  get address() {
    return `127.0.0.1:${this.device.port}`;
  }

  /** After a restart it has a new port, which it tells its peers by connecting to them. */
  async start() {
    const { name, home } = this;
    this.device = await startDevice({
      name,
      home,
      assets,
      root: path.dirname(this.root),
      port: 0,
      host: '127.0.0.1',
      discovery: false,
      ...this.options,
    });
    return this;
  }

  async stop() {
    await this.device?.close();
  }

  async restart() {
    await this.stop();
    return this.start();
  }

  async app(id = APP) {
    return (await this.api.status()).apps.find((app) => app.id === id)!;
  }

  async peer(other: { name: string }) {
    return (await this.api.status()).peers.find((peer) => peer.name === other.name)!;
  }

  async problemCodes() {
    return (await this.app()).problems.map(({ path, code }) => `${code} ${path}`.trim()).sort();
  }

  /** Sync All, which has to succeed. */
  async sync() {
    const result = await this.api.sync();
    expect(result.errors).toEqual([]);
    return result;
  }
}

export const startOne = (name = 'A', options?: Partial<DeviceOptions>) => new TestDevice(name, options).start();

/** `style` is the guest's. */
export async function pair(host: TestDevice, guest: TestDevice, style: SyncStyle = 'sendReceive') {
  const { invite } = await host.api.invite();
  const { id } = await guest.api.pair.start({ target: invite, apps: [{ id: APP, style }] });
  await guest.api.pair.finish({ id });
}

export interface PairOptions {
  /** B's style. */
  style?: SyncStyle;
  b?: Partial<DeviceOptions>;
  /** Leaves automatic syncing on. Otherwise the two are apart until a test calls `sync`. */
  live?: boolean;
}

/** Two paired devices that both have `files`. */
export async function startPair(files: Record<string, string | Uint8Array> = {}, options: PairOptions = {}) {
  const [a, b] = [new TestDevice('A'), new TestDevice('B', options.b)];
  a.writeAll(files);
  await Promise.all([a.start(), b.start()]);
  if (!options.live) await Promise.all([a.api.pause(), b.api.pause()]);
  await pair(a, b, options.style);
  await a.sync();
  return [a, b] as const;
}

export async function expectIdle(...devices: TestDevice[]) {
  await expect
    .poll(() => Promise.all(devices.map(async ({ api }) => (await api.status()).state)))
    .toEqual(devices.map(() => 'idle'));
}
