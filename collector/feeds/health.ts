import type { FeedHealth } from "../../shared/collector-api.ts";
import { plural } from "../../shared/text.ts";
import { DAY_MS, describeDuration, isoTime } from "../../shared/time.ts";
import { type FeedRecord, type Problem, usableCopy } from "./record.ts";
import { nextAttemptMs } from "./schedule.ts";
import type { FeedSetup } from "./setup.ts";

const FROZEN_MS = 30 * DAY_MS;

export function feedHealth(feed: FeedSetup, record: FeedRecord, uniqueEntries: number, nowMs: number): FeedHealth {
  const { copy, changedMs, attempt, problem, held } = record;
  const state = stateOf(feed, record, nowMs);
  const entries = usableCopy(feed, record, nowMs)?.size.entries ?? 0;
  const frozen = feed.kind === "threat" && entries > 0 && nowMs - (changedMs ?? nowMs) >= FROZEN_MS;
  const time = (ms: number | null | undefined): string | null => (ms === null || ms === undefined ? null : isoTime(ms));
  return {
    name: feed.name,
    kind: feed.kind,
    state,
    message: problem ? describeProblem(feed, record, problem, state) : describeConcern(feed, record, frozen),
    frozen,
    weight: feed.kind === "threat" ? feed.weight : null,
    group: feed.group,
    format: copy?.format ?? null,
    entries,
    unique_entries: uniqueEntries,
    too_wide: copy?.tooWide ?? 0,
    skipped: copy?.skipped ?? [],
    last_attempt: time(attempt?.atMs),
    last_success: time(copy?.confirmedMs),
    last_change: time(changedMs),
    next_attempt: isoTime(Math.max(nextAttemptMs(feed, record), nowMs)),
    quarantine:
      problem?.kind === "quarantine"
        ? {
            reason: problem.reason,
            since: isoTime(problem.sinceMs),
            entries: problem.entries,
            evidence: problem.evidence,
            approvable: held !== null,
          }
        : null,
  };
}

function stateOf(feed: FeedSetup, record: FeedRecord, nowMs: number): FeedHealth["state"] {
  if (!record.copy) return "never_loaded";
  if (!record.problem) return "ok";
  if (!usableCopy(feed, record, nowMs)) return "dropped";
  return record.problem.kind === "quarantine" ? "quarantined" : "failing";
}

function describeProblem(feed: FeedSetup, record: FeedRecord, problem: Problem, state: FeedHealth["state"]): string {
  const event = problem.kind === "failure" ? "could not be fetched" : "gave a copy that was quarantined";
  const cause = `Feed "${feed.name}" ${event}: ${problem.cause.replace(/\.$/, "")}.`;
  return `${cause} ${describeConsequence(feed, record, state)} ${describeNextStep(feed, record, problem)}`;
}

function describeNextStep({ name }: FeedSetup, { held }: FeedRecord, problem: Problem): string {
  if (problem.kind === "failure" || !held) {
    return 'It will be tried again. If this lasts, test its url with "portcullis feed check", or remove it from the config.';
  }
  const approve = `If the change is real, run "portcullis approve ${name}"`;
  return problem.reason === "scores_moved"
    ? `${approve}. If not, correct "scoreColumn" or "scoreField".`
    : `${approve}, or wait: a size that lasts a day is accepted.`;
}

function describeConsequence(feed: FeedSetup, { copy }: FeedRecord, state: FeedHealth["state"]): string {
  if (!copy) {
    return `It has never loaded, so ${feed.kind === "allow" ? "its addresses are not protected" : "it adds no entries"}.`;
  }
  const entries = plural(copy.size.entries, "entry", "entries");
  if (state === "dropped") {
    return `It has dropped out, with its ${entries}: the last good copy is over ${describeDuration(feed.maxAgeMs)} old.`;
  }
  const until = feed.kind === "allow" ? "" : ` until ${isoTime(copy.confirmedMs + feed.maxAgeMs)}`;
  return `Its last good copy (${entries}) stays in use${until}.`;
}

function describeConcern({ name }: FeedSetup, { copy }: FeedRecord, frozen: boolean): string | null {
  if (!copy) return `Feed "${name}" has not been fetched yet. The next collection will fetch it.`;
  if (frozen) {
    return `Feed "${name}" has not changed for 30 days, so its addresses may have new owners. They are still used. Check that it is maintained, or remove it.`;
  }
  if (copy.size.entries === 0 && copy.size.expired > 0) {
    return `Every entry of feed "${name}" has expired, so it adds nothing. Check that its url is the publisher's latest.`;
  }
  return null;
}
