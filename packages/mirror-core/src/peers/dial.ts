import { once, setMaxListeners } from 'node:events';
import net from 'node:net';
import type { Duplex } from 'node:stream';
import tls, { type TLSSocket } from 'node:tls';
import { WebSocket } from 'ws';
import type { Identity } from '../identity/identity.ts';
import { codeOf, MirrorError, messageOf } from '../model/errors.ts';
import { peerIdOf } from '../protocol/listener.ts';
import { TUNNEL_OPTIONS, tunnelStream } from '../protocol/tunnel.ts';
import { TUNNEL_PATH } from '../protocol/wire.ts';
import type { Address } from './address.ts';

const DIAL_TIMEOUT_MS = 6000;
const HEAD_START_MS = 250;

/** One way to get a byte stream to a device. */
export interface Route {
  /** Absent when the device is asked to call back. */
  address?: Address;
  open(signal: AbortSignal): Promise<Duplex>;
}

export interface Dialled {
  socket: TLSSocket;
  deviceId: string;
  route: Route;
}

/** Waits for an event, and destroys the stream if a failure or the signal comes first. */
async function ready(
  emitter: NodeJS.EventEmitter,
  event: string,
  signal: AbortSignal,
  destroy: () => void,
): Promise<void> {
  emitter.on('error', destroy);
  try {
    await once(emitter, event, { signal });
  } catch (error) {
    destroy();
    throw error;
  }
}

async function openSocket({ host, port }: Address, signal: AbortSignal): Promise<Duplex> {
  const socket = net.connect({ host, port, noDelay: true, autoSelectFamily: true });
  await ready(socket, 'connect', signal, () => socket.destroy());
  return socket;
}

/** A proxy's own certificate is checked as a browser would, since its password is sent to it. */
export async function openTunnel(
  address: Address,
  identity: Identity,
  signal: AbortSignal,
  ticket?: string,
): Promise<Duplex> {
  const url = address.tunnelBase + TUNNEL_PATH + (ticket ? `?ticket=${ticket}` : '');
  const socket = new WebSocket(url, {
    ...TUNNEL_OPTIONS,
    auth: address.credentials ?? identity.password(address.text),
  });
  // Made before the wait, so that no early frame is missed.
  const stream = tunnelStream(socket);
  await ready(socket, 'open', signal, () => socket.terminate());
  return stream;
}

export function routesTo(address: Address, identity: Identity): Route[] {
  const direct: Route = { address, open: (signal) => openSocket(address, signal) };
  const tunnel: Route = { address, open: (signal) => openTunnel(address, identity, signal) };
  return [...(address.proxied ? [tunnel] : []), ...(address.direct ? [direct] : [])];
}

async function secure(
  route: Route,
  identity: Identity,
  pin: string | undefined,
  signal: AbortSignal,
): Promise<Dialled> {
  const stream = await route.open(signal);
  // No authority vouches for a device. Its key is compared with the pin before anything is sent.
  const socket = tls.connect({ socket: stream, secureContext: identity.tls, rejectUnauthorized: false });
  socket.once('close', () => stream.destroy());
  await ready(socket, 'secureConnect', signal, () => socket.destroy());
  const deviceId = peerIdOf(socket);
  if (deviceId !== undefined && (pin === undefined || deviceId === pin)) return { socket, deviceId, route };
  socket.destroy();
  throw new MirrorError('WRONG_DEVICE', 'another device answers there');
}

function causeOf(error: unknown): string {
  const status = /^Unexpected server response: (\d+)/.exec(messageOf(error))?.[1];
  if (status) return status === '401' ? 'the proxy refused the user name or password' : `the proxy answered ${status}`;
  const code = codeOf(error);
  if (code === 'ECONNREFUSED') return 'nothing is listening there';
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN') return 'no computer has that name';
  if (/^(ABORT_ERR|ETIMEDOUT|EHOSTUNREACH|ENETUNREACH)$/.test(code)) return 'no answer';
  if (/CERT|ISSUER|VERIFY/.test(code)) return `the proxy's certificate is not trusted: ${messageOf(error)}`;
  return /^(ERR_SSL|ECONNRESET|EPROTO)/.test(code) ? 'what answers there is not Mirror' : messageOf(error);
}

/**
 * Races the routes, and keeps the first on which the right device answers. The first route has a short
 * head start, so that one known to work is not raced needlessly.
 */
export async function dial(
  routes: Route[],
  identity: Identity,
  pin: string | undefined,
  stop?: AbortSignal,
): Promise<Dialled> {
  stop?.throwIfAborted();
  const race = new AbortController();
  setMaxListeners(0, race.signal);
  const end = (): void => race.abort();
  const timeout = setTimeout(end, DIAL_TIMEOUT_MS);
  stop?.addEventListener('abort', end);
  let headStart: Promise<unknown> | undefined;
  const attempts = routes.map((route) => {
    const attempt = (headStart ?? Promise.resolve()).then(() => {
      race.signal.throwIfAborted();
      return secure(route, identity, pin, race.signal);
    });
    headStart ??= new Promise((resolve) => {
      const timer = setTimeout(resolve, HEAD_START_MS).unref();
      attempt.catch(() => resolve(clearTimeout(timer)));
    });
    return attempt;
  });
  try {
    const winner = await Promise.any(attempts);
    for (const attempt of attempts)
      attempt.then(
        (other) => other === winner || other.socket.destroy(),
        () => undefined,
      );
    return winner;
  } catch (error) {
    const causes = routes.flatMap(({ address }, position) =>
      address ? [`${address.text}: ${causeOf((error as AggregateError).errors[position])}`] : [],
    );
    throw new MirrorError('UNREACHABLE', causes.slice(0, 4).join('; ') || 'no address is known');
  } finally {
    clearTimeout(timeout);
    stop?.removeEventListener('abort', end);
    end();
  }
}
