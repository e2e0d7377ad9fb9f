import type { Database, RootDatabase } from 'lmdb';
import { openTable } from './tables.ts';

const BITS_PER_PAGE = 4096;

type Pages = Map<number, Buffer>;

const pageOf = (seq: number): number => Math.floor(seq / BITS_PER_PAGE);
const byteOf = (seq: number): number => (seq % BITS_PER_PAGE) >> 3;
const bitOf = (seq: number): number => 1 << (seq % 8);

/** Which rows each peer holds exactly as they are here: one bit for each sequence number. Reads see what is committed. */
export class SharedRows {
  readonly #table: Database<Buffer, [peer: string, page: number]>;
  readonly #committed = new Map<string, Pages>();
  /** Copies of the pages that the write under way changes. */
  readonly #changed = new Map<string, Pages>();

  constructor(db: RootDatabase) {
    this.#table = openTable(db, 'sharedRows');
    for (const { key, value } of this.#table.getRange())
      pagesIn(this.#committed, key[0]).set(key[1], Buffer.from(value));
  }

  peers(): Iterable<string> {
    return this.#committed.keys();
  }

  hasAny(peer: string): boolean {
    return this.#committed.has(peer);
  }

  has(peer: string, seq: number): boolean {
    return ((this.#committed.get(peer)?.get(pageOf(seq))?.[byteOf(seq)] ?? 0) & bitOf(seq)) !== 0;
  }

  set(peer: string, seq: number, isShared: boolean): void {
    const [pages, number] = [pagesIn(this.#changed, peer), pageOf(seq)];
    let page = pages.get(number);
    if (page === undefined) {
      page = Buffer.alloc(BITS_PER_PAGE / 8);
      this.#committed.get(peer)?.get(number)?.copy(page);
      pages.set(number, page);
    }
    const byte = page[byteOf(seq)] as number;
    page[byteOf(seq)] = isShared ? byte | bitOf(seq) : byte & ~bitOf(seq);
  }

  clear(peer: string): void {
    for (const number of this.#committed.get(peer)?.keys() ?? [])
      pagesIn(this.#changed, peer).set(number, Buffer.alloc(BITS_PER_PAGE / 8));
  }

  /** Call it as the last thing in a write, and the function that it returns once that write is committed. */
  save(): () => void {
    const changes = [...this.#changed].flatMap(([peer, pages]) =>
      [...pages].map(([number, page]) => ({ peer, number, page: page.some(Boolean) ? page : undefined })),
    );
    this.#changed.clear();
    for (const { peer, number, page } of changes) {
      if (page) this.#table.put([peer, number], page);
      else this.#table.remove([peer, number]);
    }
    return () => {
      for (const { peer, number, page } of changes) {
        const pages = pagesIn(this.#committed, peer);
        if (page) pages.set(number, page);
        else pages.delete(number);
        if (pages.size === 0) this.#committed.delete(peer);
      }
    };
  }

  discard(): void {
    this.#changed.clear();
  }
}

function pagesIn(byPeer: Map<string, Pages>, peer: string): Pages {
  const pages = byPeer.get(peer) ?? new Map();
  byPeer.set(peer, pages);
  return pages;
}
