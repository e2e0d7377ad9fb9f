import { createHash } from 'node:crypto';
import { MirrorError, messageOf, type Problem } from '../base/errors.ts';
import { Repeater } from '../base/tasks.ts';
import type { TextMerge, TextSide } from '../folder/disk/text-merge.ts';
import type { Folder } from '../folder/folder.ts';
import { Staging } from '../folder/staging.ts';
import { type Content, DELETED, type Entry } from '../model/entry.ts';
import { isNote, LARGEST_TEXT } from '../model/text-kinds.ts';
import type { Meeting, Recorded } from './changes.ts';
import { byFile, type Conflict, listConflicts } from './conflicts.ts';
import { applyChecked, changedMeanwhile } from './edits.ts';
import { readChecked, readFromAny } from './locate.ts';
import { ancestorOf, meetingOf } from './meetings.ts';
import type { ChangeRecord } from './record.ts';
import type { Reach } from './sources.ts';

// A merge settles a conflict as a person would: with an ordinary edit, and by removing the copy.

export type MergeSide = 'current' | 'other';

export interface MergeView {
  /** Text that the merged file will have, or a part that the two versions have differently. */
  parts: (string | Record<MergeSide, string>)[];
  /** Without the version that both came from, every difference needs a choice. */
  has_ancestor: boolean;
  /** Names the two versions, so that choices made for them are never applied to others. */
  key: string;
}

type TextConflict = Conflict & { current: Entry };

function notText(path: string): MirrorError {
  return new MirrorError(
    'CANNOT_MERGE',
    `"${path}" cannot be merged: both versions must be text in one encoding, of up to 1 MiB. Keep one of them, or both.`,
  );
}

function isTextConflict(conflict: Conflict): conflict is TextConflict {
  return [conflict.current, conflict.other].every((entry) => entry?.kind === 'file' && entry.size <= LARGEST_TEXT);
}

const hashesOf = ({ current, other }: TextConflict): string[] => [current.hash, other.hash];

export interface MergeParts {
  folder: Folder;
  record: ChangeRecord;
  /** This device alone. */
  ownReach(): Reach;
  mergesByItself(): boolean;
  onMerged(path: string): void;
}

export class Merging {
  /** Copies that have just appeared and may be merged in a moment, so nobody is told of them yet. */
  readonly pending = new Set<string>();
  readonly #parts: MergeParts;
  readonly #folder: Folder;
  readonly #passes = new Repeater(() => this.#mergeNotes());
  /** The conflicts that were found to need a person. */
  #tried = new Set<string>();

  constructor(parts: MergeParts) {
    this.#parts = parts;
    this.#folder = parts.folder;
  }

  note(meetings: Map<string, Meeting>): void {
    if (!this.#parts.mergesByItself()) return;
    for (const [copy, { path, twoWay }] of meetings) if (twoWay && isNote(path)) this.pending.add(copy);
  }

  unsettledCopies(): string[] {
    return this.#folder.index.conflictCopies().filter((copy) => !this.pending.has(copy));
  }

  /** Merges every note whose two versions leave no doubt. */
  mergeNotes(): Promise<void> {
    return this.#passes.run();
  }

  async view(reach: Reach, conflict: Conflict): Promise<MergeView> {
    if (!isTextConflict(conflict)) throw notText(conflict.path);
    const ancestor = await this.#findAncestor(reach, conflict, await this.#recordedFor([conflict]));
    const { merge, order } = await this.#merge(reach, conflict, ancestor, []);
    const parts = merge.parts.map((part) =>
      typeof part === 'string' ? part : { current: part[order.current], other: part[order.other] },
    );
    return { parts, has_ancestor: ancestor !== undefined, key: keyOf(conflict, ancestor) };
  }

  /** Merges at a person's wish, and returns what kept any from it. `answer` settles the overlaps of one conflict. */
  async mergeAll(
    reach: Reach,
    conflicts: Conflict[],
    answer?: { key: string; choices: MergeSide[][] },
  ): Promise<Problem[]> {
    const recorded = await this.#recordedFor(conflicts);
    const problems: Problem[] = [];
    for (const listed of conflicts) {
      try {
        // Another copy of this file may just have been merged into it.
        const conflict = { ...listed, current: this.#folder.index.get(listed.path) };
        if (!isTextConflict(conflict)) throw notText(conflict.path);
        const ancestor = await this.#findAncestor(reach, conflict, recorded);
        if (answer && answer.key !== keyOf(conflict, ancestor)) throw failure(changedMeanwhile(conflict.path));
        const { bytes } = (await this.#merge(reach, conflict, ancestor, answer?.choices ?? [])).merge;
        if (bytes === undefined) throw needsChoices(conflict.path, ancestor !== undefined);
        await this.#write(conflict, bytes);
      } catch (error) {
        if (!(error instanceof MirrorError)) throw error;
        problems.push({ path: listed.other.path, code: error.code, message: error.message });
      }
    }
    return problems;
  }

  #recordedFor(conflicts: Conflict[]): Promise<Recorded> {
    const paths = new Set(conflicts.map(({ path }) => path));
    return this.#parts.record.read(0, (path) => paths.has(path));
  }

  async #findAncestor(reach: Reach, conflict: TextConflict, recorded: Recorded): Promise<Buffer | undefined> {
    const [{ path }, hashes] = [conflict, hashesOf(conflict)];
    const meeting = meetingOf(recorded, path, hashes);
    let ancestor: Content | null | undefined = meeting && ancestorOf(recorded, meeting);
    // The two may have met on another device.
    for (const peer of reach.peers) ancestor ??= await reach.ask(peer, () => peer.ancestor(path, hashes), null);
    return ancestor && ancestor.size <= LARGEST_TEXT ? readFromAny(reach, ancestor, path) : undefined;
  }

  /** The sides are ordered by hash, so that every device makes the same bytes. */
  async #merge(
    { own }: Reach,
    { path, current, other }: TextConflict,
    ancestor: Buffer | undefined,
    choices: MergeSide[][],
  ): Promise<{ merge: TextMerge; order: Record<MergeSide, TextSide> }> {
    const order: Record<MergeSide, TextSide> =
      current.hash < other.hash ? { current: 0, other: 1 } : { current: 1, other: 0 };
    const [first, second] = await Promise.all(
      (order.current === 0 ? [current, other] : [other, current]).map((entry) =>
        readChecked({ source: own, from: { path: entry.path } }, entry),
      ),
    );
    if (first === undefined || second === undefined) throw failure(changedMeanwhile(path));
    const picks = choices.map((sides) => sides.map((side) => order[side]));
    // A copy, since bytes that are passed to a job are given away.
    const merge = await this.#folder.disk.run(
      'mergeTexts',
      [first, second],
      ancestor && Uint8Array.from(ancestor),
      picks,
    );
    if (merge === null) throw notText(path);
    return { merge, order };
  }

  /** The copy goes only once the file has the merged text. */
  async #write({ path, current, other }: TextConflict, bytes: Uint8Array): Promise<void> {
    const hash = createHash('sha256').update(bytes).digest('hex');
    const content: Content = { kind: 'file', size: bytes.length, mtime: Date.now(), mode: current.mode, hash };
    const staging = new Staging(this.#folder);
    try {
      let [problem] = await staging.add([{ entry: { ...content, path }, from: 0 }], bytes);
      for (const edit of [
        { path, content, over: current },
        { path: other.path, content: DELETED, over: other },
      ])
        problem ??= (await applyChecked(this.#folder, [edit], staging, 'merge'))[0];
      if (problem) throw failure(problem);
      this.#parts.onMerged(path);
    } finally {
      await staging.discard();
    }
  }

  async #mergeNotes(): Promise<void> {
    const folder = this.#folder;
    const pending = [...this.pending];
    try {
      if (!this.#parts.mergesByItself() || folder.closed) return;
      const single = [...byFile(listConflicts(folder)).values()].filter((rivals) => rivals.length === 1).flat();
      const notes = single.filter(isTextConflict).filter(({ path }) => isNote(path));
      const nameOf = (conflict: TextConflict): string => `${conflict.current.hash}/${conflict.other.path}`;
      const untried = notes.filter(
        (conflict) => pending.includes(conflict.other.path) || !this.#tried.has(nameOf(conflict)),
      );
      this.#tried = new Set(notes.map(nameOf));
      if (untried.length === 0) return;
      const recorded = await this.#recordedFor(untried);
      const twoWay = untried.filter((conflict) => meetingOf(recorded, conflict.path, hashesOf(conflict))?.twoWay);
      await this.mergeAll(this.#parts.ownReach(), twoWay);
    } catch (error) {
      if (!folder.closed && !folder.unavailable)
        folder.log.warn(`Notes in ${folder.id} were not merged: ${messageOf(error)}`);
    } finally {
      for (const copy of pending) this.pending.delete(copy);
      if (pending.length > 0) folder.emit('change');
    }
  }
}

function keyOf(conflict: TextConflict, ancestor: Buffer | undefined): string {
  return [...hashesOf(conflict), ancestor?.length ?? ''].join('.');
}

function failure({ code, message }: Problem): MirrorError {
  return new MirrorError(code, message);
}

function needsChoices(path: string, hasAncestor: boolean): MirrorError {
  const cause = hasAncestor
    ? `Both devices changed the same part of "${path}"`
    : `No device within reach has the version of "${path}" that both started from`;
  return new MirrorError('MERGE_OVERLAPS', `${cause}. Choose part by part in the window, or keep one version or both.`);
}
