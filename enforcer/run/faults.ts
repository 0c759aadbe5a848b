// What a failed request means for the run: try again on the spot, give up on one zone, or stop writing.
import type { Problem } from "../../shared/api/receipt.ts";
import { SECOND_MS } from "../../shared/time.ts";
import type { Zone } from "../account/model.ts";
import { affordableAt, type Budget, backOff, REQUESTS } from "../cloudflare/budgets.ts";
import { CloudflareFailure } from "../cloudflare/error.ts";
import { apiLimited, badToken, missingPermission, requestFailed } from "../report/problems.ts";
import { type Context, RunFailure } from "./context.ts";

/** As the token form names them. */
export const PERMISSIONS = {
  lists: "Account › Account Filter Lists › Edit",
  rules: "Zone › Zone WAF › Edit",
  zones: "Zone › Zone › Read",
} as const;

const RETRIES_PER_RUN = 3;
/** Past the limit on all requests, Cloudflare refuses everything for this long. */
const RATE_LIMIT_PENALTY_MS = 300 * SECOND_MS;

/** False, with the time to go on set, when a request now would overspend Cloudflare's request rate. */
export function mayRequest(context: Context, budget: Budget = REQUESTS): boolean {
  const { memory, now } = context;
  if (memory.apiBackoff && memory.apiBackoff.untilMs > now) throw new RunFailure(apiLimited(memory.apiBackoff));
  const atMs = Math.max(affordableAt(memory.ledgers.requests, budget, 1, now), memory.scarceUntilMs ?? 0);
  if (atMs > now) context.resumeAtMs = atMs;
  return atMs <= now;
}

/** Waits a moment and says so, unless the run has used up its retries. */
export async function mayRetry(context: Context): Promise<boolean> {
  if (context.run.retries >= RETRIES_PER_RUN) return false;
  await context.state.ports.sleep((SECOND_MS / 4) * 2 ** context.run.retries++);
  return true;
}

/** The problem to report, or undefined if the step should be tried again. Throws when no request can succeed. */
export async function diagnose(
  context: Context,
  error: unknown,
  action: string,
  permission: string,
): Promise<Problem | undefined> {
  if (!(error instanceof CloudflareFailure)) throw error;
  const { memory } = context;
  context.log("request_failed", { action, kind: error.kind, cause: error.message });
  if (error.kind === "rate_limited" || error.kind === "throttled") {
    memory.apiBackoff = backOff(
      memory.apiBackoff,
      error.message,
      context.now,
      error.retryAfterMs ?? RATE_LIMIT_PENALTY_MS,
    );
    throw new RunFailure(apiLimited(memory.apiBackoff));
  }
  if (error.kind === "denied") {
    // A wrong token and a missing permission get the same answer from the resource itself.
    const status = await context.api.tokenStatus().catch(() => undefined);
    if (status && status !== "active") throw new RunFailure(badToken(status));
    if (status) return missingPermission(action, permission);
  }
  return error.kind === "unavailable" && (await mayRetry(context)) ? undefined : requestFailed(action, error.message);
}

/** A request that the run cannot do without. Undefined means that the step should be taken again. */
export async function attempt<T>(
  context: Context,
  action: string,
  permission: string,
  request: () => Promise<T>,
): Promise<T | undefined> {
  if (!mayRequest(context)) return undefined;
  try {
    return await request();
  } catch (error) {
    const problem = await diagnose(context, error, action, permission);
    if (problem) throw new RunFailure(problem);
    return undefined;
  }
}

/** A request whose failure costs one zone, for the rest of this run, and no more. */
export async function attemptInZone(
  context: Context,
  zone: Zone,
  action: string,
  request: () => Promise<void>,
): Promise<void> {
  if (!mayRequest(context)) return;
  try {
    await request();
  } catch (error) {
    zone.fault = await diagnose(context, error, `${action} of ${zone.name}`, PERMISSIONS.rules);
  }
}
