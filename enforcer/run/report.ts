// Ends a run: writes its receipt, publishes it, tells whoever should know, and files it.
import type { Receipt } from "../../shared/api/receipt.ts";
import { deleteRange } from "../../shared/store/store.ts";
import { errorMessage, printable } from "../../shared/text.ts";
import { isoTime, MINUTE_MS, SECOND_MS } from "../../shared/time.ts";
import { alertRequest, troublesOf } from "../report/alert.ts";
import { kvFailed, kvRationed } from "../report/problems.ts";
import { KEYS, PREFIXES } from "../state/keys.ts";
import { fromTiers } from "../state/tables.ts";
import { nextRetry } from "./assess.ts";
import type { Context } from "./context.ts";
import { nextPublicationMs, publishRun } from "./publish.ts";
import { buildReceipt, changesBetween, hasChanges, type Result } from "./receipt.ts";

const WEBHOOK_TIMEOUT_MS = 10 * SECOND_MS;

export async function report(context: Context): Promise<void> {
  const result = buildReceipt(context);
  const { receipt } = result;
  if (!context.isDry) {
    const failure = await publishRun(context, result);
    if (failure) {
      receipt.problems.push(kvFailed(failure));
      if (receipt.status === "healthy") receipt.status = "degraded";
    } else {
      const dueAtMs = nextPublicationMs(context.state);
      if (Number.isFinite(dueAtMs) && dueAtMs > context.now + MINUTE_MS) receipt.notes.push(kvRationed(dueAtMs));
    }
    await notify(context, receipt);
  }
  file(context, result);
}

/** The addresses are secrets, so no message quotes them. */
async function call(
  context: Context,
  secret: string,
  url: string,
  init: () => RequestInit,
  receipt: Receipt,
): Promise<boolean> {
  let cause: string;
  try {
    const response = await context.state.ports.fetch(url, {
      ...init(),
      redirect: "manual",
      signal: AbortSignal.timeout(WEBHOOK_TIMEOUT_MS),
    });
    await response.body?.cancel();
    if (response.ok) return true;
    cause = `HTTP ${response.status}`;
  } catch (error) {
    cause = printable(errorMessage(error).replaceAll(url, secret), 200);
  }
  receipt.notes.push({
    code: "webhook_failed",
    message: `The call to ${secret} failed (${cause}), so nobody was told. The next run tries again; check that secret.`,
  });
  return false;
}

async function notify(context: Context, receipt: Receipt): Promise<void> {
  const { memory, config, state } = context;
  const { alertUrl, heartbeatUrl } = state.ports.settings;
  const inTrouble = receipt.status !== "healthy";
  const told = memory.alerted ?? [];
  const untold = troublesOf(receipt).filter((kind) => !told.includes(kind));
  if (alertUrl && (inTrouble ? untold : told).length > 0) {
    if (await call(context, "ALERT_WEBHOOK_URL", alertUrl, () => alertRequest(alertUrl, config, receipt), receipt))
      memory.alerted = inTrouble ? [...told, ...untold] : [];
    state.save();
  }
  if (heartbeatUrl && !inTrouble) await call(context, "HEARTBEAT_URL", heartbeatUrl, () => ({}), receipt);
}

/** Has no `await`, so the history, the entries in force and the end of the run are saved as one. */
function file(context: Context, { receipt, inForce, changes }: Result): void {
  const { state, memory, run, now } = context;
  const { store } = state.ports;
  if (!context.isPlan) {
    const sinceLastRun = context.isDry ? changesBetween(state.tables.tiers(KEYS.inForce), inForce) : changes;
    if (hasChanges(sinceLastRun)) state.tables.set(KEYS.inForce, fromTiers(inForce));
    memory.retry = nextRetry(context, receipt.problems);
    receipt.retry_at = memory.retry?.atMs ? isoTime(memory.retry.atMs) : null;
    Object.assign(memory, { lastRun: run.id, lastRunAtMs: now, drift: [] });
    if (receipt.status === "healthy") memory.lastHealthyAtMs = now;
    if (!run.failure) memory.apiBackoff = undefined;
  }
  // A write that may still land could bring back what has ended, and it must then be known for what it is.
  const isInFlight = memory.operation || Object.values(memory.account.lists).some((list) => list.doubtUntilMs);
  if (run.converged && memory.decision && !isInFlight) {
    state.overrides.settle(memory.decision.revision);
    if (memory.decision.source === "collector")
      Object.assign(memory, { spentApproval: state.desk.now.approval?.id, emergencyUsed: undefined });
    if (memory.decision.source !== "rollback" && !state.desk.now.pin) state.tables.delete(KEYS.pinned);
  }
  state.history.record(receipt, changes);
  if (run.full) {
    state.history.prune(now);
    const inUse = [memory.latest, memory.accepted].map((dataset) => dataset && KEYS.rows(dataset.id));
    for (const key of store.keys({ prefix: PREFIXES.rows })) if (!inUse.includes(key)) state.tables.delete(key);
  }
  deleteRange(store, { prefix: PREFIXES.scratch });
  if (!memory.operation) state.tables.delete(KEYS.operation);
  memory.run = undefined;
  const { status, rows, writes, item_changes, problems } = receipt;
  context.log("run_finished", { status, rows, writes, item_changes, problems });
}
