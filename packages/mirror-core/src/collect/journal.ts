import fs from 'node:fs';
import { createInterface } from 'node:readline';
import type { z } from 'zod';
import { codeOf, MirrorError } from '../base/errors.ts';
import { parseLine } from '../base/text.ts';
import { writeAtomically } from '../config/atomic-file.ts';
import type { Folder } from '../folder/folder.ts';
import { META_FOLDER } from '../model/paths.ts';

const FORMAT_VERSION = 1;
const HEADER = JSON.stringify({ version: FORMAT_VERSION });
const HEADER_ROOM = 64;

/** Each line starts with its line break, so that one torn by a crash cannot spoil the next. */
const linesOf = (records: unknown[]): string => records.map((record) => `\n${JSON.stringify(record)}`).join('');

/** Records that are only ever added to, one JSON value a line, in the app's meta folder. */
export class Journal<T> {
  readonly #folder: Folder;
  readonly #file: string;
  readonly #schema: z.ZodType<T>;
  #unwritten = '';

  constructor(folder: Folder, name: string, schema: z.ZodType<T>) {
    this.#folder = folder;
    this.#file = `${folder.place.root}/${META_FOLDER}/${name}.jsonl`;
    this.#schema = schema;
  }

  /** Once it returns, the records outlive this process. After a failure, the next call writes them. */
  append(records: T[]): void {
    this.#unwritten += linesOf(records);
    if (this.#unwritten === '') return;
    const fd = fs.openSync(this.#file, 'a+', 0o600);
    try {
      fs.writeFileSync(fd, this.#checkHeader(fd) ? this.#unwritten : HEADER + this.#unwritten);
      this.#unwritten = '';
    } finally {
      fs.closeSync(fd);
    }
  }

  /** Makes what was appended outlive a power cut too. */
  async flush(): Promise<void> {
    const handle = await fs.promises.open(this.#file, 'r+');
    await handle.datasync().finally(() => handle.close());
  }

  replace(records: T[]): void {
    writeAtomically(this.#file, HEADER + linesOf(records));
  }

  /** A damaged line costs that record alone. */
  async read(use: (record: T) => void): Promise<void> {
    this.append([]);
    let damaged = 0;
    let stream: fs.ReadStream | undefined;
    try {
      const fd = fs.openSync(this.#file, 'r');
      stream = fs.createReadStream('', { fd, start: 0 });
      this.#checkHeader(fd);
      for await (const line of createInterface({ input: stream })) {
        const { data } = this.#schema.safeParse(parseLine(line));
        if (data !== undefined) use(data);
        else if (line !== HEADER) damaged++;
      }
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error;
    } finally {
      stream?.destroy();
    }
    if (damaged > 0) this.#folder.log.warn(`${this.#file} has damaged lines (${damaged}), which are passed over.`);
  }

  /** False when the file is still empty. */
  #checkHeader(fd: number): boolean {
    const start = Buffer.alloc(HEADER_ROOM);
    const length = fs.readSync(fd, start, 0, HEADER_ROOM, 0);
    if (Number(/^\{"version":(\d+)/.exec(start.toString())?.[1]) > FORMAT_VERSION) {
      throw new MirrorError('MEMORY_TOO_NEW', `${this.#file} was written by a newer Mirror. Update Mirror to collect.`);
    }
    return length > 0;
  }
}
