import type { Duplex } from 'node:stream';

export const MAX_STRANGERS = 256;
export const MAX_PER_STRANGER = 64;
export const MAX_PER_PEER = 128;

/**
 * Bounds the open connections. A new one is never turned away: the oldest of the most crowded address
 * goes instead, so a flood only ever pushes out its own. Paired peers are counted apart.
 */
export class Admission {
  readonly #strangers = new Map<string, Set<Duplex>>();
  readonly #peers = new Map<string, Set<Duplex>>();
  readonly #places = new Map<Duplex, [group: Map<string, Set<Duplex>>, key: string]>();

  addStranger(socket: Duplex, address: string): void {
    socket.once('close', () => this.#remove(socket));
    this.#add(socket, this.#strangers, address, MAX_PER_STRANGER);
    const groups = [...this.#strangers.values()];
    if (groups.reduce((sum, group) => sum + group.size, 0) <= MAX_STRANGERS) return;
    this.#dropOldest(groups.reduce((most, group) => (group.size > most.size ? group : most)));
  }

  promote(socket: Duplex, peer: string): void {
    if (this.#places.get(socket)?.[0] !== this.#strangers) return;
    this.#remove(socket);
    this.#add(socket, this.#peers, peer, MAX_PER_PEER);
  }

  dropPeersExcept(isPaired: (peer: string) => boolean): void {
    for (const [peer, sockets] of this.#peers) {
      if (!isPaired(peer)) for (const socket of sockets) socket.destroy();
    }
  }

  dropAll(): void {
    for (const socket of this.#places.keys()) socket.destroy();
  }

  #add(socket: Duplex, groups: Map<string, Set<Duplex>>, key: string, most: number): void {
    const group = (groups.get(key) ?? new Set()).add(socket);
    groups.set(key, group);
    this.#places.set(socket, [groups, key]);
    if (group.size > most) this.#dropOldest(group);
  }

  #dropOldest([oldest]: Set<Duplex>): void {
    if (oldest === undefined) return;
    this.#remove(oldest);
    oldest.destroy();
  }

  #remove(socket: Duplex): void {
    const [groups, key = ''] = this.#places.get(socket) ?? [];
    this.#places.delete(socket);
    groups?.get(key)?.delete(socket);
    if (groups?.get(key)?.size === 0) groups.delete(key);
  }
}
