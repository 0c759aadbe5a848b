import { contains, type Prefix } from "../../shared/ip/prefix.ts";
import type { PrefixTable } from "../../shared/ip/table.ts";

/** Walks a table beside prefixes that come in table order, and knows which of its entries hold the latest. */
export class Cover {
  /** The first entry that has not been passed. */
  upcoming: Prefix | undefined;
  /** The indexes of the entries that hold all of the latest prefix, widest first. */
  readonly holders: number[] = [];
  private readonly prefixes: Prefix[] = [];
  private next = 0;

  constructor(private readonly table: PrefixTable) {
    this.upcoming = this.entryAt(0);
  }

  /** Whether any entry holds all of `prefix`. */
  moveTo(prefix: Prefix): boolean {
    const { holders, prefixes } = this;
    for (let last = prefixes.at(-1); last && !contains(last, prefix); last = prefixes.at(-1)) {
      holders.pop();
      prefixes.pop();
    }
    while (this.upcoming && this.table.compareAt(this.next, prefix) <= 0) {
      if (contains(this.upcoming, prefix)) {
        holders.push(this.next);
        prefixes.push(this.upcoming);
      }
      this.upcoming = this.entryAt(++this.next);
    }
    return holders.length > 0;
  }

  /** Passes the single IPv4 addresses that come next, up to `limit`. For when no prefix of any table is open. */
  passAddresses(limit: number, visit: (address: Prefix, value: number) => void): number {
    const { highs, lengths, values, ipv4Count } = this.table;
    const from = this.next;
    let index = from;
    for (; index < ipv4Count && lengths[index] === 32 && (highs[index] ?? 0) < limit; index++)
      visit({ family: 4, high: highs[index] ?? 0, low: 0, length: 32 }, values[index] ?? 0);
    this.next = index;
    if (index > from) this.upcoming = this.entryAt(index);
    return index - from;
  }

  highestValue(): number {
    let highest = 0;
    for (const index of this.holders) highest = Math.max(highest, this.table.valueAt(index));
    return highest;
  }

  private entryAt(index: number): Prefix | undefined {
    return index < this.table.size ? this.table.at(index) : undefined;
  }
}
