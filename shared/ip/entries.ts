// Tables compared entry by entry: here a /24 and an address inside it are unrelated. For addresses, see set.ts.
import { PrefixTable, TableBuilder } from "./table.ts";

/** Every entry of every table. One that is in several keeps its highest value. */
export function union(...tables: readonly PrefixTable[]): PrefixTable {
  const filled = tables.filter((table) => table.size > 0);
  if (filled.length <= 1) return filled[0] ?? PrefixTable.empty;
  const builder = new TableBuilder(filled.reduce((count, table) => count + table.ipv4Count, 0));
  const [first = PrefixTable.empty, second = PrefixTable.empty] = filled;
  if (filled.length > 2) {
    for (const table of filled) builder.addAll(table);
    return builder.build();
  }
  // Interleaved in order, so that the builder has nothing to sort.
  let next = 0;
  for (let index = 0; index < first.size; index++) {
    const prefix = first.at(index);
    for (; next < second.size && second.compareAt(next, prefix) <= 0; next++) {
      builder.add(second.at(next), second.valueAt(next));
    }
    builder.add(prefix, first.valueAt(index));
  }
  for (; next < second.size; next++) builder.add(second.at(next), second.valueAt(next));
  return builder.build();
}

/** Gives, for indexes of `table` asked in rising order, the index of the same prefix in `other`, or -1. */
export function matcher(table: PrefixTable, other: PrefixTable): (index: number) => number {
  let next = 0;
  return (index) => {
    const prefix = table.at(index);
    for (; next < other.size; next++) {
      const order = other.compareAt(next, prefix);
      if (order >= 0) return order === 0 ? next : -1;
    }
    return -1;
  };
}

export function without(table: PrefixTable, other: PrefixTable): PrefixTable {
  if (other.size === 0) return table;
  if (table === other) return PrefixTable.empty;
  const find = matcher(table, other);
  return table.filter((index) => find(index) < 0);
}

export function common(table: PrefixTable, other: PrefixTable): PrefixTable {
  const find = matcher(table, other);
  return table.filter((index) => find(index) >= 0);
}

export function sameEntries(a: PrefixTable, b: PrefixTable): boolean {
  return a.size === b.size && without(a, b).size === 0;
}

/** An entry whose value changed is on both sides. */
export interface Delta {
  added: PrefixTable;
  removed: PrefixTable;
}

export function delta(before: PrefixTable, after: PrefixTable): Delta {
  const changed = (table: PrefixTable, other: PrefixTable): PrefixTable => {
    const find = matcher(table, other);
    return table.filter((index) => {
      const match = find(index);
      return match < 0 || other.valueAt(match) !== table.valueAt(index);
    });
  };
  return { added: changed(after, before), removed: changed(before, after) };
}

export function undo(after: PrefixTable, { added, removed }: Delta): PrefixTable {
  return union(without(after, added), removed);
}
