import { createHash, hash as hashAtOnce } from 'node:crypto';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { MirrorError, type Problem, problemFrom } from '../../base/errors.ts';
import { remove } from '../../platform/files.ts';
import { flushDisk, flushFiles } from '../../platform/flush.ts';
import { withHoles } from '../../platform/holes.ts';
import { fileTime, lstat, SafeRoot } from './access.ts';
import { eachBlock } from './read.ts';

export interface StageJob {
  /** The app path that the content is for. */
  path: string;
  file: string;
  /** The directory of `file`, if that may have to be made. */
  bay?: string;
  hash: string;
  size: number;
  /** Set before the flush, when they are known. The staging area is private whatever the mode. */
  mode?: number;
  mtime?: number;
  /** An offset into the batch's bytes, or a file to copy. */
  from: number | { root: string; path: string };
}

export function hashMismatch(): MirrorError {
  return new MirrorError('HASH_MISMATCH', 'The content changed while it was being sent. Mirror will fetch it again.');
}

async function fill(fd: number, { from, size, hash }: StageJob, bytes: Uint8Array): Promise<void> {
  let [position, endsInHole] = [0, false];
  const write = (part: Uint8Array): void => {
    for (const { data, hole } of withHoles([part])) {
      for (const piece of data) {
        for (let done = 0; done < piece.length; ) done += fs.writeSync(fd, piece, done, undefined, position + done);
        position += piece.length;
      }
      position += hole;
      endsInHole = hole > 0;
    }
  };
  if (typeof from === 'number') {
    const content = bytes.subarray(from, from + size);
    if (hashAtOnce('sha256', content) !== hash) throw hashMismatch();
    write(content);
  } else {
    const [source, actual] = [new SafeRoot(from.root).open(from.path), createHash('sha256')];
    const copy = (part: Uint8Array): void => {
      actual.update(part);
      write(part);
    };
    await eachBlock(source.fd, size, copy).finally(() => fs.closeSync(source.fd));
    if (actual.digest('hex') !== hash) throw hashMismatch();
  }
  if (endsInHole) fs.ftruncateSync(fd, position);
}

/** Writes and verifies a batch of files, then flushes them together so that they share the disk's waits. */
export async function stageFiles(jobs: StageJob[], bytes: Uint8Array): Promise<Problem[]> {
  const problems: Problem[] = [];
  const written: [StageJob, number][] = [];
  const bays = new Set<string | undefined>();
  const fail = (job: StageJob, error: unknown): void => {
    problems.push(problemFrom(job.path, error));
    remove(job.file);
  };
  for (const job of jobs) {
    let fd: number | undefined;
    try {
      // Not the directories above it: a folder that has gone missing must stay so.
      if (job.bay && !bays.has(job.bay) && !lstat(job.bay)) fs.mkdirSync(job.bay, { mode: 0o700 });
      bays.add(job.bay);
      fd = fs.openSync(job.file, 'wx', job.mode ?? 0o600);
      await fill(fd, job, bytes);
      if (job.mtime !== undefined) fs.futimesSync(fd, Date.now() / 1000, fileTime(job.mtime));
      written.push([job, fd]);
    } catch (error) {
      if (fd !== undefined) fs.closeSync(fd);
      fail(job, error);
    }
  }
  const isFlushed = written[0] !== undefined && flushDisk(dirname(written[0][0].file), written.length);
  const failures = isFlushed ? [] : await flushFiles(written.map(([, fd]) => fd));
  for (const [position, [job, fd]] of written.entries()) {
    fs.closeSync(fd);
    if (failures[position]) fail(job, failures[position]);
  }
  return problems;
}
