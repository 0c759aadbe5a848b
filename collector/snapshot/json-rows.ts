import type { Row } from "../../shared/collector-api.ts";
import { formatPrefix } from "../../shared/ip/text.ts";
import type { Store } from "../../shared/store/store.ts";
import { isoTime, SECOND_MS } from "../../shared/time.ts";
import { partsHolding } from "../feeds/copies.ts";
import { Cover } from "../score/cover.ts";
import { roundScore } from "../score/score.ts";
import type { PageRows } from "./parts.ts";
import type { Source } from "./publication.ts";

/** Adds each row's sources and dates. Only JSON pages have them, so they are found on request, one feed at a time. */
export function jsonRows(store: Store, sources: readonly Source[], { rows, whitelisted }: PageRows): Row[] {
  const prefixes = [...rows];
  const drafts = prefixes.map((prefix) => ({
    prefix,
    sources: [] as string[],
    firstMs: Number.POSITIVE_INFINITY,
    lastMs: 0,
  }));
  for (const { name, copyId, confirmedMs } of sources) {
    for (const part of partsHolding(store, copyId, prefixes)) {
      const cover = new Cover(part.entries);
      const firstSeen = part.firstSeen();
      for (const draft of drafts) {
        if (!cover.moveTo(draft.prefix)) continue;
        draft.sources.push(name);
        draft.lastMs = Math.max(draft.lastMs, confirmedMs);
        for (const index of cover.holders) draft.firstMs = Math.min(draft.firstMs, (firstSeen[index] ?? 0) * SECOND_MS);
      }
    }
  }
  return drafts.map(({ prefix, sources, firstMs, lastMs }, index) => ({
    ip: formatPrefix(prefix),
    score: roundScore(rows.valueAt(index)),
    sources,
    first_seen: isoTime(Math.min(firstMs, lastMs)),
    last_seen: isoTime(lastMs),
    is_whitelisted: whitelisted.has(prefix),
  }));
}
