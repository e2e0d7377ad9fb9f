import { open } from 'lmdb';
import { openTable } from './tables.ts';

// Runs as a process of its own, because LMDB answers a damaged file with a crash. It exits 0 when
// every table can be read and the file can be written.

const db = open({ path: process.argv[2] ?? '', noSubdir: true, maxDbs: 32, overlappingSync: false });
const names = [...db.getKeys()].map(String);
if (!names.includes('meta')) process.exit(1);
for (const name of names) {
  const table = openTable(db, name, { keyEncoding: 'binary' });
  let rows = 0;
  table.getRange().forEach(() => {
    rows++;
  });
  if (rows !== (table.getStats() as { entryCount: number }).entryCount) process.exit(1);
}
openTable(db, 'meta').putSync('checked', Date.now());
await db.close();
