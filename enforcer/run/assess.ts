// Judges a run that has stopped writing: what is wrong, and when to try again.
import type { Problem, Receipt, ZoneReport } from "../../shared/api/receipt.ts";
import { durationMs } from "../../shared/config/fields.ts";
import { MINUTE_MS, SECOND_MS } from "../../shared/time.ts";
import { affordableAt, ITEM_CHANGES, LIST_WRITES } from "../cloudflare/budgets.ts";
import {
  cacheFallback,
  controlProblems,
  DRY_RUN,
  emergencyFallback,
  feedHealthUnknown,
  feedProblems,
  listsLeftBehind,
  NOT_FINISHED,
  NOTHING_ENFORCED,
  staleData,
  unusedLists,
} from "../report/findings.ts";
import { budgetSpent, listsThrottled } from "../report/problems.ts";
import type { Memory } from "../state/memory.ts";
import type { Context } from "./context.ts";

const FIRST_RETRY_MS = 30 * SECOND_MS;
/** From here on the cron comes sooner. */
const LONGEST_RETRY_MS = 30 * MINUTE_MS;
/** Waiting for this much budget spares Cloudflare a trickle of tiny writes. */
const WORTHWHILE_CHANGES = 1000;
const PASSING_FAULTS = ["request_failed", "operation_pending", "internal_error"];

export interface Outcome {
  source: Receipt["source"]["kind"];
  hold: Memory["hold"];
  zones: ZoneReport[];
  entries: number;
}

function budgetBackAt({ memory: { ledgers }, now }: Context): number {
  return Math.max(
    affordableAt(ledgers.items, ITEM_CHANGES, WORTHWHILE_CHANGES, now),
    affordableAt(ledgers.listWrites, LIST_WRITES, 1, now),
  );
}

function whyUnfinished(context: Context, zones: readonly ZoneReport[]): Problem[] {
  const { run, memory, now } = context;
  if (run.converged !== false || run.listFailure) return [];
  if (memory.listBackoff && memory.listBackoff.untilMs > now) return [listsThrottled(memory.listBackoff)];
  if (budgetBackAt(context) > now) return [budgetSpent(budgetBackAt(context))];
  return zones.some(({ problems }) => problems.length > 0) ? [] : [NOT_FINISHED];
}

function dataProblems({ memory, config, now }: Context, source: Outcome["source"]): Problem[] {
  const { readFailure, feedsFailure, accepted, latest, feeds } = memory;
  if (source === "emergency")
    return [emergencyFallback(readFailure ?? "it has not answered yet", config.emergency.length)];
  if (readFailure) return [cacheFallback(readFailure, now - (accepted?.confirmedAtMs ?? now))];
  // Only a collector that reports on its feeds is known to renew `collected_at`.
  const ageMs = latest ? now - (feeds.length > 0 ? latest.collectedAtMs : latest.confirmedAtMs) : 0;
  return [
    ...(ageMs > durationMs(config.staleAfter) ? [staleData(ageMs)] : []),
    ...(feedsFailure ? [feedHealthUnknown(feedsFailure)] : []),
  ];
}

export function assess(
  context: Context,
  { source, hold, zones, entries }: Outcome,
): Pick<Receipt, "status" | "problems"> {
  const { run, memory, config, state } = context;
  const { uninstalled } = state.desk.now;
  const failures = [run.failure, run.listFailure].flatMap((problem) => problem ?? []);
  const leftBehind = uninstalled && run.converged ? Object.values(memory.account.lists).map(({ name }) => name) : [];
  const ofData = source === "none" || uninstalled ? [] : dataProblems(context, source);
  const hasNothing = source === "emergency" && entries === 0 && !uninstalled;
  // The cause of a failure comes first.
  const problems = [
    ...failures,
    ...(hasNothing ? ofData : []),
    ...(hold ? [{ code: "held", message: hold.message }] : []),
    ...whyUnfinished(context, zones),
    ...(leftBehind.length > 0 ? [listsLeftBehind(leftBehind)] : []),
    ...controlProblems(state.desk.now, config.zones.length > 0),
    ...zones.flatMap((zone) =>
      uninstalled ? zone.problems.filter(({ code }) => code !== "no_rule_slot") : zone.problems,
    ),
    ...unusedLists(memory.account, config),
    ...(hasNothing ? [] : ofData),
    ...(uninstalled ? [] : feedProblems(memory.feeds)),
  ];
  if (entries === 0 && problems.length === 0) problems.push(NOTHING_ENFORCED);
  if (context.isDry && !context.isPlan) problems.push(DRY_RUN);

  const hasFailed = hasNothing || failures.some(({ code }) => code !== "operation_pending");
  return { status: hasFailed ? "failed" : problems.length > 0 ? "degraded" : "healthy", problems };
}

/** A bad token or a full zone waits for the cron: only someone's action can end it. */
export function nextRetry(context: Context, problems: readonly Problem[]): Memory["retry"] {
  const { memory, run, now } = context;
  const has = (...codes: string[]): boolean => problems.some(({ code }) => codes.includes(code));
  const failures = has(...PASSING_FAULTS, "not_finished") ? (memory.retry?.failures ?? 0) + 1 : 0;
  const waitMs = FIRST_RETRY_MS * 2 ** (failures - 1);
  const times = [
    failures > 0 && waitMs < LONGEST_RETRY_MS ? now + waitMs : undefined,
    has("lists_throttled") ? memory.listBackoff?.untilMs : undefined,
    has("change_budget_spent") ? budgetBackAt(context) : undefined,
    ...Object.values(memory.account.lists).map((list) => list.doubtUntilMs),
  ].filter((time): time is number => time !== undefined && time > now);
  const atMs = has("api_rate_limited") ? memory.apiBackoff?.untilMs : times.length > 0 ? Math.min(...times) : undefined;
  // A run that failed may not have seen all the zones.
  return { atMs, failures, full: run.full && run.failure !== undefined };
}
