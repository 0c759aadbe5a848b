// The accepted rows in KV, to fall back on when the collector is down, even if the Durable Object has lost its storage.
import { packBundle, unpackBundle } from "../../shared/bundle.ts";
import { digest } from "../../shared/hash.ts";
import { isoTime } from "../../shared/time.ts";
import type { Kv } from "../ports.ts";
import { FORMAT_VERSION, KEYS, KV_KEYS } from "../state/keys.ts";
import { getKvJson } from "../state/kv-json.ts";
import type { CacheMetadata, Dataset, Memory } from "../state/memory.ts";
import type { State } from "../state/state.ts";

/** Far below KV's 25 MiB. */
const PART_BYTES = 12_000_000;

type Header = { dataset: NonNullable<Memory["accepted"]>; allowedId?: string };

export function validRows({ read, invalid }: Dataset): number {
  return Object.values(invalid).reduce((valid, count) => valid - count, read);
}

function readMetadata(kv: Kv): Promise<CacheMetadata | undefined> {
  return getKvJson<CacheMetadata>(kv, KV_KEYS.cacheMetadata).catch(() => undefined);
}

/** Writes the rows only if they are new or KV has lost them. Otherwise it renews their age. */
export async function writeCache(state: State, present: ReadonlySet<string>): Promise<void> {
  const { accepted, allowedId, published } = state.memory;
  if (!accepted) return;
  const { kv } = state.ports;
  const version = `${accepted.id} ${allowedId}`;
  const isThere = present.has(KV_KEYS.cache(0)) && present.has(KV_KEYS.cacheMetadata);
  let metadata = isThere && published.cache?.version === version ? published.cache.metadata : undefined;
  const cached_at = isoTime(accepted.confirmedAtMs);
  if (!metadata) {
    const header: Header = { dataset: accepted, allowedId };
    const bytes = packBundle(header, [...state.rowsOf(accepted), ...state.tables.get(KEYS.allowed)]);
    const parts = Math.ceil(bytes.length / PART_BYTES);
    for (let part = 0; part < parts; part++) {
      await kv.put(KV_KEYS.cache(part), bytes.subarray(part * PART_BYTES, (part + 1) * PART_BYTES));
    }
    metadata = {
      version: FORMAT_VERSION,
      cached_at,
      count: validRows(accepted),
      id: accepted.id,
      parts,
      digest: await digest(bytes),
    };
  } else if (state.memory.readFailure || metadata.cached_at === cached_at) return;
  metadata = { ...metadata, cached_at };
  await kv.put(KV_KEYS.cacheMetadata, JSON.stringify(metadata));
  published.cache = { version, metadata };
}

/** Takes the cache's true age and, if this object has no rows, its rows. A damaged cache is no cache. */
export async function readCache(state: State): Promise<void> {
  const { memory, tables, ports } = state;
  const metadata = await readMetadata(ports.kv);
  const cachedAtMs = Date.parse(metadata?.cached_at ?? "");
  if (!metadata || Number.isNaN(cachedAtMs)) return;
  if (!memory.accepted) {
    const keys = Array.from({ length: metadata.parts }, (_, part) => KV_KEYS.cache(part));
    const parts = await Promise.all(keys.map((key) => ports.kv.get(key, "arrayBuffer").catch(() => null)));
    const bytes = new Uint8Array(await new Blob(parts.flatMap((part) => part ?? [])).arrayBuffer());
    if (metadata.version !== FORMAT_VERSION || (await digest(bytes)) !== metadata.digest) return;
    const { header, tables: cached } = unpackBundle<Header>(bytes);
    tables.set(KEYS.rows(header.dataset.id), cached.slice(0, 2));
    memory.accepted = header.dataset;
    if (!memory.allowedId) {
      tables.set(KEYS.allowed, cached.slice(2));
      memory.allowedId = header.allowedId;
    }
  }
  if (memory.accepted.id === metadata.id) memory.accepted.confirmedAtMs = cachedAtMs;
}
