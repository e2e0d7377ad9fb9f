import fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { pairServed, Served } from '../support/process.ts';

const SIZE = 32 << 20;

// Only Linux tells how much a process has read.
test.runIf(process.platform === 'linux')(
  'a device that sleeps for a minute is given up on, then catches up and rehashes nothing',
  { timeout: 180_000 },
  async () => {
    const [a, b] = [new Served('A'), new Served('B')];
    b.write('film', Buffer.alloc(SIZE, 'film'));
    await Promise.all([a.start(), b.start()]);
    await pairServed(a, b);
    await b.json('sync');
    const bytesRead = () => Number(/rchar: (\d+)/.exec(fs.readFileSync(`/proc/${b.child!.pid}/io`, 'utf8'))![1]);
    const before = bytesRead();

    b.child!.kill('SIGSTOP');
    a.write('news', 'while asleep');
    await setTimeout(60_000);
    expect(a.log).toContain('B is offline');
    b.child!.kill('SIGCONT');

    await expect.poll(() => b.read('news')).toBe('while asleep');
    b.write('reply', 'awake');
    await expect.poll(() => a.read('reply')).toBe('awake');
    await b.json('sync');
    expect(bytesRead() - before).toBeLessThan(SIZE / 2);
  },
);
