import fs from 'node:fs';
import * as z from 'zod';
import { codeOf } from '../base/errors.ts';
import { parseLine } from '../base/text.ts';
import { type Content, ENTRY_KINDS } from '../model/entry.ts';
import type { Vector } from '../model/vector.ts';
import { CAUSES } from './edits.ts';

// What the record says of one change, and the lines of JSON in which it says so.

const READ_BYTES = 256 << 10;

const vectorSchema = z.record(z.string(), z.number());
const pastSchema = z.tuple([
  z.enum(ENTRY_KINDS),
  z.number(),
  z.number(),
  z.number(),
  z.string().regex(/^[0-9a-f]*$/),
  z.string().nullable(),
  z.tuple([vectorSchema, vectorSchema]).nullable(),
]);
const rowSchema = z.tuple([
  z.string(),
  z.enum(['seen', 'found', 'arrived', ...CAUSES]),
  z.string(),
  z.string(),
  z.number(),
  pastSchema.nullable(),
  z.string().nullable(),
]);
const meetingSchema = z.object({
  path: z.string(),
  /** The hash of each version, and the vector at which its content was made. */
  sides: z.record(z.string(), vectorSchema),
  twoWay: z.boolean(),
});
const lineSchema = z.compile(
  z.object({
    at: z.number(),
    files: z.number(),
    changes: z.array(rowSchema),
    meetings: z.array(meetingSchema).optional(),
  }),
);

export type Line = z.infer<typeof lineSchema>;
/** Two versions of a text that came into conflict. */
export type Meeting = z.infer<typeof meetingSchema>;

export interface Past extends Content {
  /** Kept for texts only. */
  vectors?: [origin: Vector, version: Vector];
}

export interface NewChange {
  path: string;
  /** `seen` as it happened, `found` afterwards, `arrived` from elsewhere, or made here for a cause. */
  how: z.infer<typeof rowSchema>[1];
  author: string;
  /** What the path has now: see `markOf`. */
  after: string;
  /** When it really happened, as far as is known; otherwise 0. */
  made: number;
  before?: Past;
  /** Where in the archive `before` went. */
  shelf?: string;
}

export interface RecordedChange extends NewChange {
  /** When the index took it in, and how many files the folder had then. */
  at: number;
  files: number;
}

export interface Recorded {
  changes: RecordedChange[];
  meetings: Meeting[];
}

/** Enough to tell contents apart: empty for none, `dir`, or the start of a hash. */
export function markOf(content: Content | undefined): string {
  return content?.kind === 'directory' ? 'dir' : (content?.hash.slice(0, 12) ?? '');
}

/** When this device's disk changed. For what a scan found, that was before the index heard of it. */
export function momentOf({ how, made, at }: RecordedChange): number {
  return (how === 'found' || how === 'seen') && made > 0 ? made : at;
}

export function pack({ path, how, author, after, made, before, shelf }: NewChange): Line['changes'][number] {
  const past: z.infer<typeof pastSchema> | null = before
    ? [before.kind, before.size, before.mtime, before.mode, before.hash, before.target ?? null, before.vectors ?? null]
    : null;
  return [path, how, author, after, made, past, shelf ?? null];
}

export function unpack(
  { at, files }: Line,
  [path, how, author, after, made, past, shelf]: Line['changes'][number],
): RecordedChange {
  let before: Past | undefined;
  if (past) {
    const [kind, size, mtime, mode, hash, target, vectors] = past;
    before = { kind, size, mtime, mode, hash, target: target ?? undefined, vectors: vectors ?? undefined };
  }
  return { at, files, path, how, author, after, made, before, shelf: shelf ?? undefined };
}

/** A line that a power cut tore is passed over. One line is in memory at a time, since a day can hold millions of changes. */
export async function readLines(file: string, use: (line: Line) => void): Promise<void> {
  const take = (json: string): void => {
    const line = lineSchema.safeParse(parseLine(json)).data;
    if (line) use(line);
  };
  let rest = '';
  try {
    for await (const text of fs.createReadStream(file, { encoding: 'utf8', highWaterMark: READ_BYTES })) {
      const lines = (text as string).split('\n');
      lines[0] = rest + lines[0];
      rest = lines.pop() as string;
      for (const json of lines) take(json);
    }
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
  }
  take(rest);
}
