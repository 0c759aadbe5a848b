import { union } from "./entries.ts";
import { areSiblings, contains, type Family, halves, type Prefix, prefixSize, widen } from "./prefix.ts";
import { PrefixTable, TableBuilder } from "./table.ts";

/** A set of addresses, held as the fewest prefixes that cover it exactly: none overlap, and none could merge. */
export class AddressSet {
  static readonly empty: AddressSet = new AddressSet(PrefixTable.empty);

  /** Where the last search ended. Callers mostly ask in address order, so the next answer is usually here too. */
  private hint = 0;

  private constructor(readonly prefixes: PrefixTable) {}

  /** Each prefix of the set has the highest value among the entries that it stands for. */
  static of(...tables: readonly PrefixTable[]): AddressSet {
    return new AddressSet(aggregate(union(...tables)));
  }

  static parse(texts: readonly string[]): AddressSet {
    return AddressSet.of(PrefixTable.parse(texts));
  }

  get isEmpty(): boolean {
    return this.prefixes.size === 0;
  }

  relation(prefix: Prefix): "outside" | "partly" | "inside" {
    const { prefixes } = this;
    const at = this.seek(prefix);
    if (at < prefixes.size) {
      const next = prefixes.at(at);
      if (contains(prefix, next)) return next.length === prefix.length ? "inside" : "partly";
    }
    return at > 0 && contains(prefixes.at(at - 1), prefix) ? "inside" : "outside";
  }

  covers(prefix: Prefix): boolean {
    return this.relation(prefix) === "inside";
  }

  overlaps(prefix: Prefix): boolean {
    return this.relation(prefix) !== "outside";
  }

  /** In addresses for IPv4, and in /64s for IPv6. */
  addressCount(family: Family): number {
    const { ipv4Count, size } = this.prefixes;
    const [from, to] = family === 4 ? [0, ipv4Count] : [ipv4Count, size];
    let count = 0;
    for (let index = from; index < to; index++) count += prefixSize(this.prefixes.at(index));
    return count;
  }

  private seek(prefix: Prefix): number {
    const { prefixes } = this;
    if (this.hint < prefixes.size && prefixes.compareAt(this.hint, prefix) < 0) {
      this.hint++;
      if (this.hint < prefixes.size && prefixes.compareAt(this.hint, prefix) < 0) this.hint = prefixes.position(prefix);
    } else if (this.hint > 0 && prefixes.compareAt(this.hint - 1, prefix) >= 0) {
      this.hint = prefixes.position(prefix);
    }
    return this.hint;
  }
}

function aggregate(table: PrefixTable): PrefixTable {
  // Merging only ever shortens the length of a pair's first half, so the result is a selection of `table`.
  // `stack` holds the indexes chosen so far.
  const stack = new Uint32Array(table.size);
  const lengths = new Uint8Array(table.size);
  const values = new Float32Array(table.size);
  const chosen = (slot: number): Prefix => widen(table.at(stack[slot] ?? 0), lengths[slot] ?? 0);
  let top = -1;
  for (let index = 0; index < table.size; index++) {
    if (top >= 0 && contains(chosen(top), table.at(index))) {
      values[top] = Math.max(values[top] ?? 0, table.valueAt(index));
      continue;
    }
    stack[++top] = index;
    lengths[top] = table.lengths[index] ?? 0;
    values[top] = table.valueAt(index);
    while (top > 0 && lengths[top - 1] === lengths[top] && areSiblings(chosen(top - 1), chosen(top))) {
      top--;
      lengths[top] = (lengths[top] ?? 0) - 1;
      values[top] = Math.max(values[top] ?? 0, values[top + 1] ?? 0);
    }
  }
  const size = top + 1;
  if (size === table.size) return table;
  let slot = 0;
  const result = table.filter((index) => slot < size && stack[slot] === index && ++slot > 0);
  result.lengths.set(lengths.subarray(0, size));
  result.values.set(values.subarray(0, size));
  return result;
}

function cut(table: PrefixTable, set: AddressSet, keep: "inside" | "outside"): PrefixTable {
  const pieces = new TableBuilder();
  const split = (prefix: Prefix, value: number): void => {
    for (const half of halves(prefix)) {
      const relation = set.relation(half);
      if (relation === keep) pieces.add(half, value);
      else if (relation === "partly") split(half, value);
    }
  };
  const whole = table.filter((index) => {
    const relation = set.relation(table.at(index));
    if (relation === "partly") split(table.at(index), table.valueAt(index));
    return relation === keep;
  });
  return union(whole, pieces.build());
}

/** The parts of each entry that lie outside `set`. Pieces keep their entry's value. */
export function subtract(table: PrefixTable, set: AddressSet): PrefixTable {
  return set.isEmpty ? table : cut(table, set, "outside");
}

/** The parts of each entry that lie inside `set`. Pieces keep their entry's value. */
export function intersect(table: PrefixTable, set: AddressSet): PrefixTable {
  return set.isEmpty ? PrefixTable.empty : cut(table, set, "inside");
}

/** The entries, whole, that share an address with `set`. */
export function overlapping(table: PrefixTable, set: AddressSet): PrefixTable {
  return set.isEmpty ? PrefixTable.empty : table.filter((index) => set.overlaps(table.at(index)));
}

/** The entries, whole, that have an address outside `set`. */
export function notCovered(table: PrefixTable, set: AddressSet): PrefixTable {
  return set.isEmpty ? table : table.filter((index) => !set.covers(table.at(index)));
}

/** The entries that lie inside no other. Unlike in an `AddressSet`, neighbours stay apart. */
export function outermost(table: PrefixTable): PrefixTable {
  let outer: Prefix | undefined;
  return table.filter((index) => {
    const prefix = table.at(index);
    if (outer && contains(outer, prefix)) return false;
    outer = prefix;
    return true;
  });
}
