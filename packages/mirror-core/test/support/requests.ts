import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export interface Reachable {
  address: string;
}

export interface Sending {
  query?: Record<string, string>;
  json?: unknown;
  body?: string | Uint8Array;
  method?: string;
  headers?: Record<string, string>;
  /** Speaks TLS, with this certificate if there is one. */
  tls?: { key?: string; cert?: string };
}

/** One request on a connection of its own, with the path and the headers exactly as given. */
export async function send(to: Reachable, route: string, { query, json, method, headers, tls, ...rest }: Sending = {}) {
  const [host, port] = to.address.split(':');
  const body = json === undefined ? rest.body : JSON.stringify(json);
  const request = (tls ? https : http).request({
    host,
    port,
    headers,
    path: query ? `${route}?${new URLSearchParams(query)}` : route,
    method: method ?? (body === undefined ? 'GET' : 'POST'),
    agent: false,
    rejectUnauthorized: false,
    ...tls,
  });
  const [response] = (await once(request.end(body), 'response')) as [http.IncomingMessage];
  // A refusal may close the connection on the rest of the body.
  request.on('error', () => undefined);
  const bytes = await buffer(response);
  const reply = response.headers['content-type']?.includes('json') && bytes.length > 0 ? JSON.parse(`${bytes}`) : {};
  const { statusCode: status = 0 } = response;
  return {
    status,
    headers: response.headers,
    bytes,
    json: reply,
    code: reply.code,
    outcome: `${status} ${reply.code ?? 'OK'}`,
  };
}

/** A device's control port, and the headers that sign a request in there. */
export function controlOf({ device }: { device: { ui: string } }) {
  const { host, hash } = new URL(device.ui);
  const headers = { authorization: `Bearer ${hash.replace('#token=', '')}`, 'content-type': 'application/json' };
  return { address: host, headers };
}

/** A bare connection. `closed` resolves to all that the other side said. */
export async function connect(to: Reachable, text: string | Uint8Array = '') {
  const [host, port] = to.address.split(':');
  const socket = net.connect(Number(port), host);
  onTestFinished(() => void socket.destroy());
  let heard = '';
  socket.on('data', (bytes) => (heard += bytes)).on('error', () => undefined);
  const closed = new Promise<string>((resolve) => socket.once('close', () => resolve(heard)));
  await once(socket, 'connect');
  socket.write(text);
  return { socket, closed };
}
