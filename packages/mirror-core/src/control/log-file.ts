import fs from 'node:fs';
import path from 'node:path';
import { parseLine } from '../base/text.ts';
import { readIfPresent } from '../config/atomic-file.ts';

const ROTATE_AT_BYTES = 2 << 20;
const OLD_FILES = 3;

/** Lines of JSON under `logs/` in the home folder, rotated by size. The command reads it too, so it needs no library. */
export class LogFile {
  readonly #file: string;
  #size: number | undefined;

  constructor(home: string, name: string) {
    this.#file = path.join(home, 'logs', `${name}.log`);
  }

  /** A full disk loses log lines, and must stop nothing else. */
  write(text: string): void {
    try {
      if (this.#size === undefined) {
        fs.mkdirSync(path.dirname(this.#file), { recursive: true, mode: 0o700 });
        this.#size = fs.statSync(this.#file, { throwIfNoEntry: false })?.size ?? 0;
      }
      if (this.#size >= ROTATE_AT_BYTES) this.#rotate();
      fs.appendFileSync(this.#file, text, { mode: 0o600 });
      this.#size += Buffer.byteLength(text);
    } catch {
      this.#size = undefined;
    }
  }

  /** The newest records first. `accept` gets each one that parses, and returns undefined to skip it. */
  read<T>(limit: number, accept: (record: unknown) => T | undefined): T[] {
    const records: T[] = [];
    for (let age = 0; age <= OLD_FILES; age++) {
      for (const line of readIfPresent(this.#named(age))?.toString().split('\n').reverse() ?? []) {
        if (records.length >= limit) return records;
        const record = accept(parseLine(line));
        if (record !== undefined) records.push(record);
      }
    }
    return records;
  }

  #named(age: number): string {
    return age === 0 ? this.#file : `${this.#file}.${age}`;
  }

  #rotate(): void {
    for (let age = OLD_FILES; age > 0; age--) {
      if (fs.existsSync(this.#named(age - 1))) fs.renameSync(this.#named(age - 1), this.#named(age));
    }
    this.#size = 0;
  }
}
