import type { Database, DatabaseOptions, Key, RootDatabase } from 'lmdb';

/** Every other table holds JSON. The check after a crash reads by this too, and takes what it cannot read for damage. */
const NOT_JSON: Record<string, DatabaseOptions> = {
  byHash: { dupSort: true, encoding: 'ordered-binary' },
  sharedRows: { encoding: 'binary' },
};

export function openTable<Value, K extends Key>(
  db: RootDatabase,
  name: string,
  keys: Pick<DatabaseOptions, 'keyEncoding'> | { keyEncoder: unknown } = {},
): Database<Value, K> {
  return db.openDB({ name, encoding: 'json', ...NOT_JSON[name], ...keys });
}
