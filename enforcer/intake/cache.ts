// The accepted rows in KV, to fall back on when the collector is down, even if the Durable Object has lost its storage.

import * as z from "zod";
import { packBundle, unpackBundle } from "../../shared/bundle.ts";
import { digest } from "../../shared/hash.ts";
import { parseJson } from "../../shared/json.ts";
import { openRecord } from "../../shared/store/record.ts";
import { isoTime } from "../../shared/time.ts";
import type { Kv } from "../ports.ts";
import { KEYS, KV_FORMAT, KV_KEYS } from "../storage/keys.ts";
import type { Intake } from "./intake.ts";
import { acceptedSchema, cacheMetadataSchema, validRows } from "./record.ts";

/** Far below KV's 25 MiB. */
const PART_BYTES = 12_000_000;

const headerSchema = z.object({ dataset: acceptedSchema, allowedId: z.string().optional() });

/** Undefined when it is missing, damaged or of a newer release. */
async function readMetadata(kv: Kv): Promise<z.infer<typeof cacheMetadataSchema> | undefined> {
  try {
    const bytes = await kv.get(KV_KEYS.cacheMetadata, "arrayBuffer");
    const format = { version: KV_FORMAT, schema: cacheMetadataSchema };
    return bytes ? openRecord(format, KV_KEYS.cacheMetadata, parseJson(bytes)).value : undefined;
  } catch {
    return undefined;
  }
}

/** Writes the rows only if they are new or KV has lost them. Otherwise it renews their age. */
export async function writeCache(intake: Intake, present: ReadonlySet<string>): Promise<void> {
  const { record, ports } = intake;
  const { accepted, allowedId, cache } = record;
  if (!accepted) return;
  const version = `${accepted.id} ${allowedId}`;
  const isThere = present.has(KV_KEYS.cache(0)) && present.has(KV_KEYS.cacheMetadata);
  let metadata = isThere && cache?.version === version ? cache.metadata : undefined;
  const cached_at = isoTime(accepted.confirmedAtMs);
  if (!metadata) {
    const bytes = packBundle({ dataset: accepted, allowedId }, [...intake.rowsOf(accepted), ...intake.allowedRanges]);
    const parts = Math.ceil(bytes.length / PART_BYTES);
    for (let part = 0; part < parts; part++) {
      await ports.kv.put(KV_KEYS.cache(part), bytes.subarray(part * PART_BYTES, (part + 1) * PART_BYTES));
    }
    metadata = { cached_at, count: validRows(accepted), id: accepted.id, parts, digest: await digest(bytes) };
  } else if (record.readFailure || metadata.cached_at === cached_at) return;
  metadata = { ...metadata, cached_at };
  await ports.kv.put(KV_KEYS.cacheMetadata, JSON.stringify({ version: KV_FORMAT, ...metadata }));
  record.cache = { version, metadata };
}

/** Takes the cache's rows if this object has none, and its age if that is the fresher. A damaged cache is no cache. */
export async function readCache({ record, tables, ports }: Intake): Promise<void> {
  const metadata = await readMetadata(ports.kv);
  if (!metadata) return;
  const cachedAtMs = Date.parse(metadata.cached_at);
  if (record.accepted) {
    if (record.accepted.id === metadata.id)
      record.accepted.confirmedAtMs = Math.max(record.accepted.confirmedAtMs, cachedAtMs);
    return;
  }
  const keys = Array.from({ length: metadata.parts }, (_, part) => KV_KEYS.cache(part));
  const parts = await Promise.all(keys.map((key) => ports.kv.get(key, "arrayBuffer").catch(() => null)));
  const bytes = new Uint8Array(await new Blob(parts.flatMap((part) => part ?? [])).arrayBuffer());
  if ((await digest(bytes)) !== metadata.digest) return;
  const bundle = unpackBundle(bytes);
  const header = headerSchema.safeParse(bundle.header).data;
  if (!header) return;
  tables.set(KEYS.rows(header.dataset.id), bundle.tables.slice(0, 2));
  record.accepted = { ...header.dataset, confirmedAtMs: cachedAtMs };
  if (!record.allowedId) {
    tables.set(KEYS.allowed, bundle.tables.slice(2));
    record.allowedId = header.allowedId;
  }
}
