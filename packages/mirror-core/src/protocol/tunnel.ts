import type { Duplex } from 'node:stream';
import { createWebSocketStream, type WebSocket } from 'ws';

const FRAME_BYTES = 256 << 10;

export const TUNNEL_OPTIONS = { maxPayload: FRAME_BYTES, perMessageDeflate: false };

/** A WebSocket as a byte stream that TLS can run over. */
export function tunnelStream(socket: WebSocket): Duplex {
  const stream = createWebSocketStream(socket, { allowHalfOpen: false });
  // Small frames bound what the other end has to hold.
  stream._write = (bytes: Buffer, _encoding, done): void => {
    let start = 0;
    for (; start + FRAME_BYTES < bytes.length; start += FRAME_BYTES)
      socket.send(bytes.subarray(start, start + FRAME_BYTES));
    socket.send(bytes.subarray(start), done);
  };
  return stream.on('error', () => stream.destroy());
}
