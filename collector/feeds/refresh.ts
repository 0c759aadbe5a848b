// What a fetch does to a feed's record: accept the copy, quarantine it, or note the failure.
import type { PrefixTable } from "../../shared/ip/table.ts";
import type { Store } from "../../shared/store/store.ts";
import { errorMessage, formatCount } from "../../shared/text.ts";
import { DAY_MS } from "../../shared/time.ts";
import type { Ports } from "../ports.ts";
import { dateEntries, loadEntries, saveEntries } from "./copies.ts";
import { type Fetched, readCopy } from "./read-copy.ts";
import { type Copy, type FeedRecord, type Held, loadRecord, type Problem, saveRecord } from "./record.ts";
import { scoreJump } from "./scores.ts";
import type { FeedKind, FeedSetup, Setup } from "./setup.ts";
import { isSteady, sizeJump } from "./size.ts";

/** Over all feeds of a kind. Scoring holds every threat entry in memory, and `/allow` is one JSON reply. */
const MAX_ENTRIES: Record<FeedKind, number> = { threat: 2_000_000, allow: 200_000 };
/** A new size that lasts this long is the feed's real size. */
const STEADY_MS = DAY_MS;

export class NotApprovable extends Error {}

export async function refreshFeed(ports: Ports, setup: Setup, feed: FeedSetup): Promise<void> {
  const record = startAttempt(ports, feed);
  const { copy } = record;
  // A changed request, or reading, may make other entries of the same file.
  const known = copy?.requestId === feed.requestId ? copy.identity : null;
  const maxEntries = roomFor(ports.store, setup, feed);
  const fetched = await readCopy(ports, feed, { known, maxEntries });
  if (fetched.kind === "refused" && fetched.reason === "too_large") {
    fetched.cause += ` All ${feed.kind} feeds together may hold ${formatCount(MAX_ENTRIES[feed.kind])} entries`;
  }
  let next: FeedRecord;
  try {
    next = afterFetch(ports, feed, record, fetched);
  } catch (error) {
    next = failed(record, `it could not be stored (${errorMessage(error)})`);
  }
  saveRecord(ports.store, feed, next);
  const outcome = next.problem?.kind ?? (next.copy?.id === copy?.id ? "unchanged" : "changed");
  ports.log({
    level: next.problem ? "warn" : "info",
    event: "feed_fetched",
    feed: feed.name,
    outcome,
    entries: next.copy?.size.entries ?? 0,
    cause: next.problem?.cause,
  });
}

export function recordInterruption(ports: Ports, feed: FeedSetup): void {
  const cause = "the collector was restarted while reading it, by a deploy or for lack of memory or CPU time";
  saveRecord(ports.store, feed, failed(startAttempt(ports, feed), cause));
  ports.log({ level: "warn", event: "feed_interrupted", feed: feed.name });
}

export function approveHeldCopy({ store, now, log }: Ports, setup: Setup, name: string): void {
  const feed = setup.feeds.find((candidate) => candidate.name === name);
  const record = feed && loadRecord(store, feed);
  if (!record?.held || !feed) {
    throw new NotApprovable(
      record?.problem?.kind === "quarantine"
        ? `The new copy of "${name}" cannot be read, so it cannot be approved. Fix the feed or its settings.`
        : `Feed "${name}" has no quarantined copy, so there is nothing to approve.`,
    );
  }
  const { copy } = record.held;
  if (copy.size.entries > roomFor(store, setup, feed)) {
    throw new NotApprovable(
      `The new copy of "${name}" no longer fits the limit on entries. Remove another feed first.`,
    );
  }
  saveRecord(store, feed, accepted(store, record, copy, loadEntries(store, copy.id), now()));
  log({ level: "info", event: "feed_approved", feed: name, entries: copy.size.entries });
}

function startAttempt({ store, now }: Ports, feed: FeedSetup): FeedRecord {
  const record = loadRecord(store, feed);
  return {
    ...record,
    attempt: { atMs: now(), requestId: feed.requestId },
    problemCount: record.attempt?.requestId === feed.requestId ? record.problemCount : 0,
    held: record.held?.copy.sourceId === feed.sourceId ? record.held : null,
  };
}

function roomFor(store: Store, setup: Setup, feed: FeedSetup): number {
  const others = setup.feeds.filter((other) => other !== feed && other.kind === feed.kind);
  const taken = others.reduce((sum, other) => sum + (loadRecord(store, other).copy?.size.entries ?? 0), 0);
  return Math.max(0, MAX_ENTRIES[feed.kind] - taken);
}

function afterFetch({ store, now }: Ports, feed: FeedSetup, record: FeedRecord, fetched: Fetched): FeedRecord {
  const nowMs = now();
  if (fetched.kind === "failed") return failed(record, fetched.cause, fetched.retryAfterMs);
  if (fetched.kind === "refused") return quarantined(record, fetched, null, nowMs);
  if (fetched.kind === "unchanged") {
    return healthy(record, record.copy && { ...record.copy, identity: fetched.identity, confirmedMs: nowMs });
  }

  const { copy, entries, evidence } = fetched;
  if (copy.id !== record.copy?.id && copy.id !== record.held?.copy.id) saveEntries(store, copy.id, entries);
  const before = record.copy?.sourceId === copy.sourceId ? record.copy : undefined;
  const jump = before && (scoreJump(before, copy) ?? sizeJump(before.size, copy.size, feed.kind));
  const held: Held =
    record.held && isSteady(record.held.steadySize, copy.size)
      ? { ...record.held, copy }
      : { copy, steadySize: copy.size, steadySinceMs: nowMs };
  // A shifted column stays shifted, so time proves nothing about scores.
  const hasSettled = jump?.reason !== "scores_moved" && nowMs - held.steadySinceMs >= STEADY_MS;
  if (!jump || hasSettled) return accepted(store, record, copy, entries, nowMs);
  return quarantined(record, { ...jump, entries: entries.size, evidence }, held, nowMs);
}

function accepted(store: Store, record: FeedRecord, copy: Copy, entries: PrefixTable, nowMs: number): FeedRecord {
  if (copy.id === record.copy?.id) return healthy(record, copy);
  dateEntries(store, { id: copy.id, entries }, record.copy?.id, nowMs);
  return { ...healthy(record, copy), changedMs: nowMs };
}

function healthy(record: FeedRecord, copy: Copy | null): FeedRecord {
  return { ...record, copy, problem: null, problemCount: 0, held: null };
}

/** A held copy stays, so that one failed fetch does not restart its day of waiting. */
function failed(record: FeedRecord, cause: string, retryAfterMs = 0): FeedRecord {
  return { ...record, problem: { kind: "failure", cause, retryAfterMs }, problemCount: record.problemCount + 1 };
}

function quarantined(
  record: FeedRecord,
  { reason, cause, entries, evidence }: Omit<Problem & { kind: "quarantine" }, "kind" | "sinceMs">,
  held: Held | null,
  nowMs: number,
): FeedRecord {
  const sinceMs = record.problem?.kind === "quarantine" ? record.problem.sinceMs : nowMs;
  const problem: Problem = { kind: "quarantine", reason, cause, entries, evidence, sinceMs };
  return { ...record, problem, problemCount: record.problemCount + 1, held };
}
