import type { Task } from '../folder/index/peer-entries.ts';
import { parentOf } from '../model/paths.ts';
import { BATCH_BYTES, BATCH_FILES, SMALL_FILE } from '../protocol/wire.ts';

// A new directory that is in one batch with all its files can be put in place by one rename.

/** A batch that is this full ends rather than begin another directory. */
const NEARLY_FULL = 0.8;

/** The index lists a directory among its siblings. This holds each one back until just before the first thing in it. */
function* directoriesWithTheirFiles(tasks: Iterable<Task>): Generator<Task> {
  const held = new Map<string, Task>();
  function* release(dir: string): Generator<Task> {
    if (dir === '') return;
    yield* release(parentOf(dir));
    const task = held.get(dir);
    held.delete(dir);
    if (task) yield task;
  }
  let released: string | undefined;
  for (const task of tasks) {
    const [path, kind] = task;
    if (kind === 'directory') {
      held.set(path, task);
      released = undefined;
      continue;
    }
    if (parentOf(path) !== released) yield* release(parentOf(path));
    released = parentOf(path);
    yield task;
  }
  for (const dir of held.keys()) yield* release(dir);
}

/** Batches that fit one request, with parents before their children. */
export function* arrivalBatches(tasks: Iterable<Task>): Generator<Task[]> {
  let [batch, bytes]: [Task[], number] = [[], 0];
  for (const task of directoriesWithTheirFiles(tasks)) {
    const [, kind, size] = task;
    const weight = size > SMALL_FILE ? 0 : size;
    const share = kind === 'directory' ? NEARLY_FULL : 1;
    if (batch.length >= BATCH_FILES * share || bytes + weight > BATCH_BYTES * share) {
      yield batch;
      [batch, bytes] = [[], 0];
    }
    batch.push(task);
    bytes += weight;
  }
  if (batch.length > 0) yield batch;
}
