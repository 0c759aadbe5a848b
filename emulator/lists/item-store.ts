import { type Address, compareAddresses, type Prefix, PrefixSet } from "../addresses.ts";
import { SortedList } from "./sorted-list.ts";

export interface Entry {
  /** Canonical, and unique in its list. */
  text: string;
  /** Absent in a list of another kind than "ip", whose entries only take up quota. */
  prefix?: Prefix;
  comment?: string;
}

export interface Item extends Entry {
  id: string;
  createdAt: number;
  modifiedAt: number;
}

function byText(a: Entry, b: Entry): number {
  if (a.text === b.text) return 0;
  return a.text < b.text ? -1 : 1;
}

export function byAddress(a: Entry, b: Entry): number {
  if (!a.prefix || !b.prefix) return byText(a, b);
  return compareAddresses(a.prefix, b.prefix) || a.prefix.length - b.prefix.length;
}

/** One list's items. Each order is sorted when first asked for and kept up to date from then on. */
export class ItemStore {
  private readonly itemsByText = new Map<string, Item>();
  private readonly itemsById = new Map<string, Item>();
  private readonly prefixes = new PrefixSet();
  private addressOrder?: SortedList<Item>;
  private textOrder?: SortedList<Item>;
  private lastSearch?: { start: string; found: SortedList<Item> };

  get size(): number {
    return this.itemsByText.size;
  }

  withText(text: string): Item | undefined {
    return this.itemsByText.get(text);
  }

  withId(id: string): Item | undefined {
    return this.itemsById.get(id);
  }

  covers(address: Address): boolean {
    return this.prefixes.covers(address);
  }

  put(item: Item): void {
    this.remove(this.withText(item.text));
    this.itemsByText.set(item.text, item);
    this.itemsById.set(item.id, item);
    if (item.prefix) this.prefixes.add(item.prefix);
    this.addressOrder?.insert(item);
    this.textOrder?.insert(item);
    this.lastSearch = undefined;
  }

  remove(item: Item | undefined): void {
    if (!item) return;
    this.itemsByText.delete(item.text);
    this.itemsById.delete(item.id);
    if (item.prefix) this.prefixes.delete(item.prefix);
    this.addressOrder?.remove(item);
    this.textOrder?.remove(item);
    this.lastSearch = undefined;
  }

  all(): Item[] {
    return this.startingWith("").slice(0, this.size);
  }

  /** The items whose text starts so, in address order. */
  startingWith(start: string): SortedList<Item> {
    if (start === "") {
      this.addressOrder ??= new SortedList<Item>(byAddress, this.itemsByText.values());
      return this.addressOrder;
    }
    if (this.lastSearch?.start !== start) {
      this.textOrder ??= new SortedList<Item>(byText, this.itemsByText.values());
      const first = this.textOrder.countBefore(({ text }) => text < start);
      const end = this.textOrder.countBefore(({ text }) => text < start || text.startsWith(start));
      this.lastSearch = { start, found: new SortedList<Item>(byAddress, this.textOrder.slice(first, end)) };
    }
    return this.lastSearch.found;
  }
}
