import { digest } from "../../shared/hash.ts";
import { withoutTooWide } from "../../shared/ip/entries.ts";
import type { PrefixTable } from "../../shared/ip/table.ts";
import { errorMessage, plural, printable } from "../../shared/text.ts";
import { download } from "../fetch/download.ts";
import { fingerprint } from "../fetch/fingerprint.ts";
import { redact } from "../fetch/redact.ts";
import { buildRequest, FetchFailure, secretsUsedBy } from "../fetch/request.ts";
import { type FeedReading, readFeed } from "../parse/read-feed.ts";
import { SKIPS } from "../parse/value.ts";
import type { Ports } from "../ports.ts";
import type { Copy, Identity } from "./record.ts";
import { meanScore } from "./scores.ts";
import type { FeedSetup } from "./setup.ts";
import { measure } from "./size.ts";

const MAX_CAUSE_CHARS = 600;
const MAX_EVIDENCE_CHARS = 2000;

/** Every text in it is free of secrets. */
export type Fetched =
  | { kind: "unchanged"; identity: Identity | null }
  | { kind: "failed"; cause: string; retryAfterMs: number }
  | { kind: "refused"; reason: string; cause: string; entries: number; evidence: string }
  | { kind: "readable"; copy: Copy; entries: PrefixTable; evidence: string };

/** Downloads and reads a feed, and stores nothing. */
export async function readCopy(
  ports: Ports,
  feed: FeedSetup,
  { known, maxEntries }: { known: Identity | null; maxEntries: number },
): Promise<Fetched> {
  const secrets = secretsUsedBy(feed, ports.secrets);
  try {
    const result = await download(ports, {
      ...buildRequest(feed, ports.secrets),
      secrets,
      validators: known?.etag || known?.lastModified ? known : null,
      timeoutMs: feed.timeoutMs,
      read: async (source) => {
        const { hash, body } = await fingerprint(source);
        if (hash !== null && hash === known?.bodyHash) return { hash };
        const options = { ...feed.reading, kind: feed.kind, nowMs: ports.now(), maxEntries };
        return { hash, reading: await readFeed(body, options) };
      },
    });
    if (result.kind === "not_modified") return { kind: "unchanged", identity: known };
    const { hash, reading } = result.content;
    const identity = { ...result.validators, bodyHash: hash };
    if (!reading) return { kind: "unchanged", identity };
    return await inspect(feed, withoutSecrets(reading, secrets), identity, ports.now());
  } catch (error) {
    const cause = printable(redact(errorMessage(error), secrets), MAX_CAUSE_CHARS);
    return { kind: "failed", cause, retryAfterMs: (error instanceof FetchFailure && error.retryAfterMs) || 0 };
  }
}

function withoutSecrets(reading: FeedReading, secrets: readonly string[]): FeedReading {
  const { head, refusal, skipped } = reading;
  return {
    ...reading,
    head: redact(head, secrets),
    refusal: refusal && { ...refusal, message: redact(refusal.message, secrets) },
    skipped: skipped.map((group) => ({
      ...group,
      samples: group.samples.map(({ line, text }) => ({ line, text: redact(text, secrets) })),
    })),
  };
}

async function inspect(feed: FeedSetup, reading: FeedReading, identity: Identity, nowMs: number): Promise<Fetched> {
  const { refusal, skipped, format } = reading;
  const entries = withoutTooWide(reading.entries);
  const tooWide = reading.entries.size - entries.size;
  const expired = skipped.find(({ reason }) => reason === SKIPS.expired.reason)?.count ?? 0;
  const evidence = reading.head.slice(0, MAX_EVIDENCE_CHARS);
  const refused = (reason: string, cause: string): Fetched => {
    return { kind: "refused", reason, cause: printable(cause, MAX_CAUSE_CHARS), entries: entries.size, evidence };
  };

  if (refusal && refusal.kind !== "empty") return refused(refusal.kind, refusal.message);
  if (entries.size === 0 && tooWide > 0) {
    return refused("empty", `it holds only ${plural(tooWide, "prefix", "prefixes")} wider than /8 (IPv6: /19)`);
  }
  if (entries.size === 0 && expired === 0 && !feed.mayBeEmpty) {
    return refused("empty", refusal?.message ?? 'it has no entries, and "mayBeEmpty" is not set');
  }
  const copy: Copy = {
    id: `${feed.key}/${await digest(entries.bytes)}`,
    sourceId: feed.sourceId,
    requestId: feed.requestId,
    format,
    size: measure(entries, expired),
    meanScore: meanScore(entries),
    tooWide,
    skipped,
    // STIX entries lapse by the clock while the file stays the same, so each fetch must read it again.
    identity: format === "stix" ? null : identity,
    confirmedMs: nowMs,
  };
  return { kind: "readable", copy, entries, evidence };
}
