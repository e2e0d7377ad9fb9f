/** A version vector: one counter for each index that has changed a path. */
export type Vector = Readonly<Record<string, number>>;

/** What an index signs its own changes with. */
export interface Stamp {
  counter: string;
  author: string;
  /** Unix seconds. */
  now: number;
}

/** Whether `a` has seen everything that `b` has. */
export function includes(a: Vector, b: Vector): boolean {
  for (const id in b) {
    if ((a[id] ?? 0) < (b[id] ?? 0)) return false;
  }
  return true;
}

export function isAfter(a: Vector, b: Vector): boolean {
  return includes(a, b) && !includes(b, a);
}

export function join(a: Vector, b: Vector): Vector {
  const joined: Record<string, number> = {};
  for (const id in a) joined[id] = a[id] ?? 0;
  for (const id in b) joined[id] = Math.max(joined[id] ?? 0, b[id] ?? 0);
  return joined;
}

/** Counting from the clock lets an edit made after a rollback still pass what peers have seen. */
export function tick(version: Vector, stamp: Stamp): Vector {
  return { ...version, [stamp.counter]: Math.max((version[stamp.counter] ?? 0) + 1, stamp.now) };
}

/** A vector that stands for `version`, and is concurrent with every other. Each device derives the same one. */
export function seedFrom(version: Vector): Vector {
  let hash = 0xcbf29ce484222325n;
  // FNV-1a: every device has to get the same name, and nothing secret rests on it.
  for (const character of Object.entries(version).sort().join(';')) {
    hash = BigInt.asUintN(64, (hash ^ BigInt(character.charCodeAt(0))) * 0x100000001b3n);
  }
  return { [hash.toString(16)]: 1 };
}

/** Whether a vector is a seed and no more. A tick is never as low as 1. */
export function isSeed(version: Vector): boolean {
  return Object.values(version).every((count) => count === 1);
}
