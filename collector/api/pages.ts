import * as z from "zod";
import { packBundle } from "../../shared/bundle.ts";
import { DEFAULT_PAGE_ROWS, MAX_PAGE_ROWS, PACKED_PAGE_TYPE, type PageHeader } from "../../shared/collector-api.ts";
import { without } from "../../shared/ip/entries.ts";
import type { Store } from "../../shared/store/store.ts";
import { isoTime } from "../../shared/time.ts";
import type { Ports } from "../ports.ts";
import { jsonRows } from "../snapshot/json-rows.ts";
import { readRows } from "../snapshot/parts.ts";
import { loadPublication, type Snapshot } from "../snapshot/publication.ts";
import { ApiError } from "./errors.ts";

const count = z
  .string()
  .regex(/^[1-9]\d{0,8}$/, { error: "expected a whole number from 1" })
  .transform(Number);

export const pageQuerySchema = z.object({
  page: count.default(1),
  limit: count.pipe(z.number().max(MAX_PAGE_ROWS)).default(DEFAULT_PAGE_ROWS),
  snapshot: z.string().min(1).optional(),
});

export function findSnapshot(store: Store, id: string | undefined): Snapshot {
  const { current, previous, problem } = loadPublication(store);
  const snapshot = id === undefined ? current : [current, previous].find((candidate) => candidate?.id === id);
  if (snapshot) return snapshot;
  if (id === undefined) throw new ApiError(503, "no_usable_feed", problem ?? "There is no snapshot.");
  throw new ApiError(
    410,
    "snapshot_gone",
    "That snapshot is no longer kept. Start again at page 1, without naming one.",
  );
}

export function pageReply(
  { store, now }: Ports,
  { page, limit, snapshot: id }: z.output<typeof pageQuerySchema>,
  accept: string | undefined,
): Response {
  const startedMs = now();
  const snapshot = findSnapshot(store, id);
  const { rows, whitelisted } = readRows(store, snapshot, (page - 1) * limit, limit);
  const data = accept?.includes(PACKED_PAGE_TYPE)
    ? undefined
    : jsonRows(store, snapshot.sources, { rows, whitelisted });
  const header: PageHeader = {
    success: true,
    pagination: { page, limit, total: snapshot.total, has_next: page * limit < snapshot.total },
    metadata: {
      request_id: crypto.randomUUID(),
      processing_time_ms: now() - startedMs,
      snapshot: snapshot.id,
      collected_at: isoTime(snapshot.collectedMs),
      config_id: snapshot.configId,
      loaded_feeds: snapshot.loadedFeeds,
    },
  };
  if (data) return Response.json({ ...header, data });
  const packed = packBundle(header, [without(rows, whitelisted), whitelisted]);
  return new Response(packed, { headers: { "content-type": PACKED_PAGE_TYPE } });
}
