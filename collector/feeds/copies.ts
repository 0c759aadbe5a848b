// The entries of stored copies, and when each was first listed.
import { matcher } from "../../shared/ip/entries.ts";
import { PrefixTable } from "../../shared/ip/table.ts";
import type { Store } from "../../shared/store/store.ts";
import { SECOND_MS } from "../../shared/time.ts";
import { KEYS } from "../keys.ts";

export function mustGet(store: Store, key: string): Uint8Array {
  const bytes = store.get(key);
  if (!bytes) throw new Error(`The collector's storage has lost "${key}"`);
  return bytes;
}

export function loadEntries(store: Store, copyId: string): PrefixTable {
  return PrefixTable.fromBytes(mustGet(store, KEYS.entries(copyId)));
}

export function saveEntries(store: Store, copyId: string, entries: PrefixTable): void {
  store.put(KEYS.entries(copyId), entries.bytes);
}

export function loadSeconds(store: Store, key: string): Uint32Array {
  const bytes = mustGet(store, key);
  return new Uint32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
}

export function saveSeconds(store: Store, key: string, seconds: Uint32Array): void {
  store.put(key, new Uint8Array(seconds.buffer, seconds.byteOffset, seconds.byteLength));
}

/** In Unix seconds, in the order of the copy's entries. */
export function loadFirstSeen(store: Store, copyId: string): Uint32Array {
  return loadSeconds(store, KEYS.firstSeen(copyId));
}

/** An entry that the earlier copy had keeps its date, whatever became of its score. */
export function dateEntries(
  store: Store,
  copy: { id: string; entries: PrefixTable },
  earlierId: string | undefined,
  nowMs: number,
): void {
  const firstSeen = new Uint32Array(copy.entries.size).fill(Math.floor(nowMs / SECOND_MS));
  if (earlierId !== undefined) {
    const find = matcher(copy.entries, loadEntries(store, earlierId));
    const earlier = loadFirstSeen(store, earlierId);
    for (let index = 0; index < firstSeen.length; index++) {
      const match = find(index);
      if (match >= 0) firstSeen[index] = earlier[match] ?? 0;
    }
  }
  saveSeconds(store, KEYS.firstSeen(copy.id), firstSeen);
}
