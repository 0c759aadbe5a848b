import type { KeyRange, Store } from "./store.ts";

/** A Durable Object's SQLite refuses a row over 2 MB. */
const PART_BYTES = 1_900_000;

const UPSERT = `INSERT INTO store VALUES (?, ?, ?, ?)
  ON CONFLICT (key, part) DO UPDATE SET size = excluded.size, bytes = excluded.bytes`;

type SqlValue = ArrayBuffer | string | number | null;

/** The part of `DurableObjectStorage.sql` that is used here. */
export interface Sql {
  exec(query: string, ...bindings: (SqlValue | Uint8Array)[]): Iterable<Record<string, SqlValue>>;
}

/**
 * A `Store` in a Durable Object's SQLite. The keys have an index of their own, at the price of a second written row
 * for each new key: in a table WITHOUT ROWID, every search would read the large values that it passes.
 */
export class SqlStore implements Store {
  constructor(private readonly sql: Sql) {
    sql.exec(`CREATE TABLE IF NOT EXISTS store (
      key TEXT NOT NULL, part INTEGER NOT NULL, size INTEGER NOT NULL, bytes BLOB NOT NULL, PRIMARY KEY (key, part)
    )`);
  }

  get(key: string): Uint8Array | undefined {
    let value: Uint8Array | undefined;
    for (const row of this.sql.exec("SELECT part, size, bytes FROM store WHERE key = ? ORDER BY part", key)) {
      const bytes = new Uint8Array(row.bytes as ArrayBuffer);
      if (bytes.length === row.size) return bytes;
      value ??= new Uint8Array(Number(row.size));
      value.set(bytes, Number(row.part) * PART_BYTES);
    }
    return value;
  }

  put(key: string, value: Uint8Array): void {
    const parts = Math.max(1, Math.ceil(value.length / PART_BYTES));
    for (let part = 0; part < parts; part++) {
      this.sql.exec(UPSERT, key, part, value.length, value.subarray(part * PART_BYTES, (part + 1) * PART_BYTES));
    }
    this.sql.exec("DELETE FROM store WHERE key = ? AND part >= ?", key, parts);
  }

  delete(key: string): void {
    this.sql.exec("DELETE FROM store WHERE key = ?", key);
  }

  keys({ prefix, after = "", before = `${prefix}\uffff`, descending = false, limit = -1 }: KeyRange): string[] {
    const lower = after >= prefix ? "key > ?" : "key >= ?";
    const rows = this.sql.exec(
      `SELECT key FROM store WHERE ${lower} AND key < ? AND part = 0 ORDER BY key ${descending ? "DESC" : "ASC"} LIMIT ?`,
      after >= prefix ? after : prefix,
      before.startsWith(prefix) || before < prefix ? before : `${prefix}\uffff`,
      limit,
    );
    return Array.from(rows, (row) => String(row.key));
  }
}
