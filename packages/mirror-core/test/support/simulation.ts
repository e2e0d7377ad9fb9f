import { createHash } from 'node:crypto';
import {
  type Content,
  contentOf,
  covers,
  DELETED,
  directory,
  type Entry,
  edited,
  isLive,
  sameContent,
} from '../../src/model/entry.ts';
import { isWithin, parentOf } from '../../src/model/paths.ts';
import { needsContent, plan, type Step } from '../../src/model/planner.ts';

const RULES = { caseBlind: false, accentBlind: false, windowsNames: false, keepsModes: true, timePrecisionMs: 0 };
const hashes = new Map<string, string>();

function hashOf(text: string) {
  if (!hashes.has(text)) hashes.set(text, createHash('sha256').update(text).digest('hex'));
  return hashes.get(text)!;
}

export const file = (text: string, mtime = 0): Content => ({
  kind: 'file',
  size: text.length,
  mtime,
  mode: 0o644,
  hash: hashOf(text),
});
export const link = (target: string): Content => ({
  kind: 'symlink',
  size: 0,
  mtime: 0,
  mode: 0,
  hash: hashOf(`link ${target}`),
  target,
});

function must(condition: unknown, message: string): asserts condition {
  if (!condition) throw new Error(message);
}

/** A device with no disk and no network: its entries, and the last that it heard of each peer's. */
export class SimDevice {
  entries = new Map<string, Entry>();
  readonly heard = new Map<SimDevice, Map<string, Entry>>();
  readonly sources: SimDevice[] = [];
  follower = false;
  #counter: string;

  /** `released` collects the content that a person replaced or deleted while looking at it. */
  constructor(
    readonly number: number,
    readonly released: Set<string>,
  ) {
    this.#counter = `${number}`;
  }

  get stamp() {
    return { counter: this.#counter, author: `${this.number}`.padStart(8, '0'), now: 1 };
  }

  live() {
    return [...this.entries.values()].filter(isLive).sort((a, b) => (a.path < b.path ? -1 : 1));
  }

  tree() {
    return this.live().map(({ path, kind, hash, mode }) => `${path} ${kind} ${hash.slice(0, 8)} ${mode.toString(8)}`);
  }

  /** Puts something at a path, as `rm -r` and `mkdir -p` would make way for it. */
  put(path: string, content: Content) {
    const parent = parentOf(path);
    if (parent !== '' && this.entries.get(parent)?.kind !== 'directory') this.put(parent, directory());
    const old = this.entries.get(path);
    if (sameContent(old, content) && old?.mode === content.mode) return;
    if (!sameContent(old, content)) this.remove(path, false);
    this.#record(path, content);
  }

  remove(path: string, itselfToo = true) {
    for (const entry of this.live().filter((below) => isWithin(below.path, path))) {
      this.released.add(entry.hash);
      if (itselfToo || entry.path !== path) this.#record(entry.path, DELETED);
    }
  }

  rename(from: string, to: string) {
    if (isWithin(to, from) || isWithin(from, to)) return;
    const moved = this.live().filter(({ path }) => isWithin(path, from));
    for (const entry of moved) this.put(to + entry.path.slice(from.length), contentOf(entry));
    for (const entry of moved) this.#record(entry.path, DELETED);
  }

  /** The index is lost, and made again from what is on disk. */
  rebuild(generation: number) {
    const live = this.live();
    this.entries = new Map();
    this.heard.clear();
    this.#counter = `${this.number}f${generation}`;
    for (const entry of live) this.#record(entry.path, entry);
  }

  hear(peer: SimDevice) {
    this.heard.set(peer, new Map(peer.entries));
  }

  /** Plans and applies what it has heard, or the first `most` actions of that. Returns how many ran. */
  apply(most = Number.POSITIVE_INFINITY) {
    const offers = (path: string) => [...this.heard.values()].flatMap((entries) => entries.get(path) ?? []);
    const open = [...this.heard.values()]
      .flatMap((entries) => [...entries.values()])
      .filter((offer) => !covers(this.entries.get(offer.path), offer));
    const pathsOf = (entries: Entry[]) => [...new Set(entries.map(({ path }) => path))].sort();
    const paths = [...pathsOf(open.filter(isLive)), ...pathsOf(open.filter((offer) => !isLive(offer))).reverse()];
    const isStaged = ({ hash }: Entry) =>
      [this, ...this.sources].some((device) => device.live().some((entry) => entry.hash === hash));
    const isOneWay = (offer: Entry) =>
      this.sources.some(
        (source) => !source.sources.includes(this) && this.heard.get(source)?.get(offer.path) === offer,
      );
    const tree = {
      get: (path: string) => this.entries.get(path),
      children: (dir: string) => [...this.entries.values()].filter(({ path }) => parentOf(path) === dir),
      filesWithHash: (hash: string) => this.live().filter((entry) => entry.hash === hash),
    };
    const { actions, problems } = plan(paths, {
      tree,
      offers,
      isStaged,
      rules: RULES,
      stamp: this.stamp,
      follower: this.follower,
      isOneWay,
    });
    must(problems.length === 0, 'the planner found a problem with an ordinary name');
    const chosen = actions.slice(0, most);
    for (const { steps } of chosen) {
      must(steps.filter(needsContent).length <= 1, 'an action needs more content than is staged for it');
      for (const step of steps) this.#run(step);
    }
    return chosen.length;
  }

  /** Refuses what a real disk would. */
  #run({ entry, before, move }: Step) {
    const { path } = entry;
    if (move) {
      must(sameContent(this.entries.get(move.from.path), entry), `${move.from.path} is not there to move`);
      this.entries.set(move.from.path, move.leaves);
    }
    must(sameContent(this.entries.get(path), before), `${path} is not as the plan expects`);
    must(
      !isLive(entry) || parentOf(path) === '' || this.entries.get(parentOf(path))?.kind === 'directory',
      `${path} has no directory`,
    );
    must(
      entry.kind === 'directory' || !this.live().some((child) => parentOf(child.path) === path),
      `${path} is not empty`,
    );
    this.entries.set(path, entry);
  }

  #record(path: string, content: Content) {
    this.entries.set(path, edited(path, this.entries.get(path), content, this.stamp));
  }
}

/** Lets everyone pull until nobody has anything to do. Throws if they never go quiet. */
export function settle(devices: SimDevice[], allAtOnce: boolean) {
  for (let round = 0; round < 40; round++) {
    let actions = 0;
    for (const device of allAtOnce ? devices : []) for (const source of device.sources) device.hear(source);
    for (const device of devices) {
      for (const source of allAtOnce ? [] : device.sources) device.hear(source);
      actions += device.apply();
    }
    if (actions === 0) return;
  }
  throw new Error('the devices never go quiet');
}
