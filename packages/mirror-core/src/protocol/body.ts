import type { IncomingMessage } from 'node:http';
import { pipeline, type Readable } from 'node:stream';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import type { z } from 'zod';
import { type JsonLimits, JsonMeter, readBoundedJson, SMALL_JSON } from '../base/bounded-json.ts';
import { codeOf, MirrorError } from '../base/errors.ts';
import { formatBytes } from '../base/text.ts';
import { describeIssue } from '../model/schemas.ts';

const SAMPLE_BYTES = 4096;
const SAMPLES = 4;
const WORTH_COMPRESSING = 0.85;
const STREAM_CHUNK = 256 << 10;
/** What `z.validate` uses. It holds for values of the wrong type; `listOf` stops at any issue. */
const FIRST_ISSUE_ONLY: z.core.ParseContextInternal<z.core.$ZodIssue> = { abortEarly: true };

/** The fastest setting: anything slower would hold back a gigabit link. It has no use for a larger window. */
export const BROTLI: zlib.BrotliOptions = {
  chunkSize: STREAM_CHUNK,
  params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 0, [zlib.constants.BROTLI_PARAM_LGWIN]: 18 },
};

export const compress = (bytes: Uint8Array): Promise<Buffer> => promisify(zlib.brotliCompress)(bytes, BROTLI);

/** Tries a few small samples, so that photos and video cost nothing. */
export function compressionPays(bytes: Uint8Array): boolean {
  if (bytes.length < SAMPLE_BYTES) return false;
  const step = Math.max(SAMPLE_BYTES, Math.floor(bytes.length / SAMPLES));
  const sample = Buffer.concat(
    Array.from({ length: SAMPLES }, (_, n) => bytes.subarray(n * step, n * step + SAMPLE_BYTES)),
  );
  return zlib.brotliCompressSync(sample, { params: BROTLI.params }).length < sample.length * WORTH_COMPRESSING;
}

export function decompressed(message: IncomingMessage, wire: AsyncIterable<Buffer> = message): AsyncIterable<Buffer> {
  if (message.headers['content-encoding'] !== 'br') return wire;
  // A failure reaches the reader through the stream that is returned.
  return pipeline(wire, zlib.createBrotliDecompress({ chunkSize: STREAM_CHUNK }), () => undefined);
}

/** The same for a body that has been read, and is to be no longer than `limit`. */
export async function decompressedWhole(message: IncomingMessage, wire: Buffer, limit: number): Promise<Buffer> {
  if (message.headers['content-encoding'] !== 'br') {
    if (wire.length > limit) throw tooLarge(limit);
    return wire;
  }
  // A result that fills its buffer can be given to a worker without a copy.
  const options = { chunkSize: Math.max(limit, zlib.constants.Z_MIN_CHUNK), maxOutputLength: Math.max(limit, 1) };
  return promisify(zlib.brotliDecompress)(wire, options).catch((error) => {
    throw codeOf(error) === 'ERR_BUFFER_TOO_LARGE' ? tooLarge(limit) : error;
  });
}

export function tooLarge(limit: number): MirrorError {
  return new MirrorError('TOO_LARGE', `The message is larger than the ${formatBytes(limit)} allowed.`);
}

/** Passes bytes on, and cuts the sender off when it sends more than it may. */
export async function* atMost(source: AsyncIterable<Buffer>, limit: number): AsyncGenerator<Buffer> {
  let total = 0;
  for await (const bytes of source) {
    total += bytes.length;
    if (total > limit) throw tooLarge(limit);
    yield bytes;
  }
}

export async function readAll(source: AsyncIterable<Buffer>, limit: number): Promise<Buffer> {
  const parts: Buffer[] = [];
  for await (const bytes of atMost(source, limit)) parts.push(bytes);
  return Buffer.concat(parts);
}

export function parseWith<T>(schema: z.ZodType<T>, value: unknown, code: string): T {
  const parsed = schema.safeParse(value, FIRST_ISSUE_ONLY);
  if (!parsed.success)
    throw new MirrorError(code, `The message is not as expected (${describeIssue(parsed.error).slice(0, 300)}).`);
  return parsed.data;
}

function parseCounted<T>(schema: z.ZodType<T>, text: string, code: string): T {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new MirrorError(code, 'The message is not valid JSON.');
  }
  return parseWith(schema, value, code);
}

/** For a short message that has been read already. */
export function parseJson<T>(schema: z.ZodType<T>, text: string, code: string): T {
  new JsonMeter(SMALL_JSON).add(Buffer.from(text));
  return parseCounted(schema, text, code);
}

export async function readMessage<T>(
  source: AsyncIterable<Buffer>,
  schema: z.ZodType<T>,
  code: string,
  limits: JsonLimits & { bytes: number },
): Promise<T> {
  return parseCounted(schema, await readBoundedJson(atMost(source, limits.bytes), limits), code);
}

export async function* lines(stream: Readable, longest: number): AsyncGenerator<string> {
  let rest = '';
  for await (const text of stream.setEncoding('utf8')) {
    const parts = (rest + text).split('\n');
    rest = parts.pop() ?? '';
    if (rest.length > longest) throw tooLarge(longest);
    yield* parts;
  }
}
