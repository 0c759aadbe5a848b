import { digest } from "../../shared/hash.ts";
import { AddressSet } from "../../shared/ip/set.ts";
import { PrefixTable } from "../../shared/ip/table.ts";
import type { Store } from "../../shared/store/store.ts";
import { loadEntries, mustGet } from "../feeds/copies.ts";
import { KEYS } from "../keys.ts";
import { scoreRows } from "../score/score.ts";
import type { Allowed, Source } from "./publication.ts";

/** Merges the config's ranges with the allow feeds' and stores them, unless `last` was made from the same. */
export async function mergeAllowed(
  store: Store,
  configured: readonly string[],
  sources: readonly Source[],
  last: Allowed | null,
): Promise<Allowed> {
  const inputsId = await digest(JSON.stringify([configured, sources.map(({ copyId }) => copyId)]));
  if (last?.inputsId === inputsId) return last;

  const tables = sources.map(({ copyId }) => loadEntries(store, copyId));
  const ranges = AddressSet.of(PrefixTable.parse(configured), ...tables).prefixes.withValues(() => 0);
  const id = await digest(ranges.bytes);
  store.put(KEYS.allowed(id), ranges.bytes);
  const feeds = tables.map((entries) => ({ entries, weight: 0, group: null }));
  return {
    id,
    inputsId,
    uniqueEntries: byKey(
      sources,
      scoreRows(feeds, () => {}),
    ),
  };
}

export function loadAllowed(store: Store, id: string): PrefixTable {
  return PrefixTable.fromBytes(mustGet(store, KEYS.allowed(id)));
}

export function byKey(sources: readonly Source[], counts: readonly number[]): Record<string, number> {
  return Object.fromEntries(sources.map(({ key }, index) => [key, counts[index] ?? 0]));
}
