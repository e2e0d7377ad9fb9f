import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type Memo, PLAIN_COLLECTING } from '../../src/model/collect.ts';
import { planCollecting } from '../../src/model/collect-planner.ts';
import type { Entry } from '../../src/model/entry.ts';
import { EMPTY_HASH, Lineage } from '../../src/model/lineage.ts';

const rules = { caseBlind: false, accentBlind: false, windowsNames: false, keepsModes: true, timePrecisionMs: 0 };

/** A flat folder that collects from one other, with no disk. */
class Side {
  readonly files = new Map<string, Entry>();
  readonly lineage = new Lineage();
  readonly memos = new Map<string, Memo>();
  readonly held = new Set<string>();

  set(path: string, hash: string | undefined) {
    this.lineage.note([path, hash ?? '', this.files.get(path)?.hash]);
    if (hash === undefined) return void this.files.delete(path);
    this.files.set(path, { path, hash, kind: 'file', size: 1, mtime: 0, mode: 0o644, version: {}, author: '' });
    this.held.add(hash);
  }

  /** Returns how many changes it made. */
  collect({ files }: Side) {
    const all = [...this.files.values()];
    const tree = {
      get: (path: string) => this.files.get(path),
      children: () => all,
      filesWithHash: (hash: string) => all.filter((file) => file.hash === hash),
    };
    const { memos, lineage } = this;
    const input = {
      ...PLAIN_COLLECTING,
      files,
      memos,
      lineage,
      tree,
      rules,
      author: '00000000',
      isHidden: () => false,
    };
    const { verdicts, forgotten } = planCollecting(input);
    expect(verdicts.filter(({ status }) => status !== 'deletedThere')).toHaveLength(files.size);
    const heldBefore = new Set(this.held);
    for (const { path, change, memo } of verdicts) {
      if (change?.kind === 'copy') {
        // Only what the source once had itself is replaced, and nothing comes twice.
        expect(this.files.get(change.to)?.hash).toBe(change.replaces);
        if (change.replaces) expect([memos.get(path)?.hash, memos.get(path)?.base]).toContain(change.replaces);
        if (change.file.hash !== EMPTY_HASH)
          expect(change.replaces ? heldBefore : this.held).not.toContain(change.file.hash);
        this.set(change.to, change.file.hash);
        if (change.retires) this.set(change.retires.path, undefined);
      } else expect(change).toBeUndefined();
      if (memo) memos.set(path, memo);
    }
    for (const path of forgotten) memos.delete(path);
    for (const { path, status } of verdicts) {
      const hash = files.get(path)?.hash;
      if (hash && status !== 'deletedHere') expect(this.held).toContain(hash);
    }
    return verdicts.filter(({ change }) => change).length;
  }
}

const step = fc.record({
  side: fc.constantFrom(0, 1),
  act: fc.constantFrom('write', 'write', 'rename', 'copy', 'delete', 'collect', 'collect'),
  name: fc.constantFrom('a', 'b', 'c', 'a (2)'),
  pick: fc.nat(20),
  hash: fc.oneof(
    fc.constant(EMPTY_HASH),
    fc.nat(11).map((n) => n.toString(16).repeat(64)),
  ),
});

test('whatever two collectors do, nothing comes twice, no own work is replaced, and they fall quiet', () => {
  const property = fc.property(fc.array(step, { maxLength: 40, size: 'max' }), (steps) => {
    const sides = [new Side(), new Side()] as const;
    for (const { side, act, name, pick, hash } of steps) {
      const here = sides[side];
      const file = [...here.files.values()][pick % here.files.size];
      if (act === 'write') here.set(name, hash);
      else if (act === 'collect') here.collect(sides[1 - side]!);
      else if (file && file.path !== name) {
        if (act !== 'delete') here.set(name, file.hash);
        if (act !== 'copy') here.set(file.path, undefined);
      }
    }
    const rounds = Array.from({ length: 6 }, () => sides[0].collect(sides[1]) + sides[1].collect(sides[0]));
    expect(rounds.at(-1)).toBe(0);
  });
  fc.assert(property, { seed: 8, numRuns: 400 });
});

test.each([
  ['old', 'older'],
  ['older', 'old'],
])('of two equal files, found as %s and then %s, the first by name is the counterpart', (...paths) => {
  const [library, card] = [new Side(), new Side()];
  for (const path of paths) library.set(path, 'a'.repeat(64));
  card.set('photo', 'a'.repeat(64));
  library.collect(card);
  expect(library.memos.get('photo')?.local).toBe('old');
});
