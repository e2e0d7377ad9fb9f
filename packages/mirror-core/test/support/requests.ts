import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';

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
