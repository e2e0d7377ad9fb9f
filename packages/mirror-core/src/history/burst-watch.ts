import { Alarm, Repeater } from '../base/tasks.ts';
import { count } from '../base/text.ts';
import type { Folder } from '../folder/folder.ts';
import { sameContent } from '../model/entry.ts';
import { GUARDED_MS } from '../model/retention.ts';
import { BURST_WINDOW_MS, type Burst, burstSize, changesAroundBursts, findBursts } from './bursts.ts';
import type { NewChange } from './changes.ts';
import type { ChangeRecord } from './record.ts';

const DISMISSED_AT = 'burstDismissed';
const NOTICE = '/rewritten';
const SOON_MS = 300;

export interface Rewritten {
  files: number;
  /** The name of the device on which it happened. */
  device: string;
  /** The last moment before it began. */
  before_at: string;
}

/** Says so while a burst of changes from another device stands unanswered. */
export class BurstWatch {
  rewritten: Rewritten | null = null;
  readonly #folder: Folder;
  readonly #record: ChangeRecord;
  readonly #nameOf: (author: string) => string;
  readonly #looking = new Repeater(() => this.#look());
  readonly #soon = new Alarm(() => void this.look().catch(() => undefined));
  /** Reading the record is worth it only once this many files were displaced in the last minutes. */
  #lately: { at: number; files: number }[] = [];
  #lookMs = 0;

  constructor(folder: Folder, record: ChangeRecord, nameOf: (author: string) => string) {
    this.#folder = folder;
    this.#record = record;
    this.#nameOf = nameOf;
  }

  note(changes: NewChange[]): void {
    const at = Date.now();
    const files = changes.filter(({ shelf }) => shelf !== undefined).length;
    this.#lately = this.#lately.filter((batch) => at - batch.at < BURST_WINDOW_MS);
    if (files > 0) this.#lately.push({ at, files });
    const displaced = this.#lately.reduce((sum, batch) => sum + batch.files, 0);
    if (this.rewritten || displaced >= burstSize(this.#folder.index.totals.files))
      this.#soon.set(SOON_MS + 20 * this.#lookMs);
  }

  look(): Promise<void> {
    return this.#looking.run();
  }

  async dismiss(): Promise<void> {
    await this.#folder.locked(() => this.#folder.index.setValue(DISMISSED_AT, Date.now()));
    await this.look();
  }

  close(): void {
    this.#soon.stop();
  }

  async #look(): Promise<void> {
    const folder = this.#folder;
    const startedAt = performance.now();
    const since = Math.max(Date.now() - GUARDED_MS, folder.index.value<number>(DISMISSED_AT) ?? 0);
    const changes = await changesAroundBursts(this.#record, since);
    if (folder.closed) return;
    const stillChanged = ({ originals }: Burst): number =>
      [...originals].filter(([path, { before }]) => !sameContent(folder.index.get(path), before)).length;
    const burst = findBursts(changes, folder.stamp().author).find(
      (each) => stillChanged(each) * 2 > each.originals.size,
    );
    this.#lookMs = performance.now() - startedAt;
    this.#show(
      burst && {
        files: stillChanged(burst),
        device: this.#nameOf(burst.author),
        before_at: new Date(Math.max(burst.before, this.#record.began)).toISOString(),
      },
    );
  }

  #show(rewritten: Rewritten | undefined): void {
    const { notices, id } = this.#folder;
    this.rewritten = rewritten ?? null;
    if (rewritten === undefined) {
      notices.delete(NOTICE);
      return;
    }
    const { device, files, before_at } = rewritten;
    const message = `${device} rewrote ${count(files, 'file')} within minutes. If nobody meant that, rewind ${id} to just before: ${before_at}.`;
    notices.set(NOTICE, { path: '', code: 'FILES_REWRITTEN', message });
  }
}
