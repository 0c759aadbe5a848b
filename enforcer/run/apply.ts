// Moves the account toward the target, one write a step. Every step is planned afresh from what is there.
import { SECOND_MS } from "../../shared/time.ts";
import { ITEM_CHANGES, LIST_WRITES, left } from "../cloudflare/budgets.ts";
import { nextStep } from "../plan/next-step.ts";
import type { RuleStep, Step } from "../plan/situation.ts";
import { pauseStep, releaseStep } from "../plan/urgent.ts";
import { neverSticks } from "../report/problems.ts";
import { KEYS } from "../state/keys.ts";
import { isBan } from "../state/overrides.ts";
import type { Context } from "./context.ts";
import { refreshLists } from "./list-reads.ts";
import { changeList, followOperation, writeItems } from "./list-writes.ts";
import { writeRule } from "./rule-writes.ts";
import { layoutOf, observe, situationOf } from "./situation.ts";
import { readDueRuleset } from "./survey.ts";

/** Keeps one request's body, and the objects that it is made from, to about 10 MB. */
const MAX_ITEMS_PER_WRITE = 100_000;
const MAX_LIST_WRITES_PER_TARGET = 300;
/** A back-off this short is waited out in the run. A longer one ends it. */
const LONGEST_WAIT_MS = 3 * SECOND_MS;
/** A release that is on its way as a deletion gets this long before it is made an exception too. */
const OPERATION_GRACE_MS = 3 * SECOND_MS;
/** Longer, because bans end all day, and each exception costs two writes in every zone. */
const ENDED_BAN_GRACE_MS = 10 * SECOND_MS;

/** Writes one pause or release, from what is known and with no plan. False when none is due. */
export async function takeUrgentStep(context: Context): Promise<boolean> {
  const { memory, state } = context;
  // With its state lost, the enforcer does only what an operator has since asked of it.
  const mayWrite = !context.isDry && (memory.established || state.desk.now.urgency > 0);
  if (!mayWrite || context.run.apiLost) return false;
  const observed = observe(state);
  const step = pauseStep(observed) ?? releaseStep(observed);
  if (step) await writeRule(context, step);
  return step !== undefined;
}

export async function apply(context: Context): Promise<void> {
  const { memory, run, state } = context;
  const { decision, operation } = memory;
  if (run.failure || !decision || !memory.established) {
    if (!(await takeUrgentStep(context))) run.phase = "report";
    return;
  }
  // Bans wait for the run that they asked for, which is what gathers a burst into a few writes.
  if (decision.urgency !== state.desk.now.urgency || decision.layout !== JSON.stringify(layoutOf(state))) {
    run.phase = "decide";
    return;
  }
  if (operation && !run.listFailure) {
    const waitedMs = context.now - operation.startedAtMs;
    if (waitedMs > OPERATION_GRACE_MS && (await takeUrgentStep(context))) return;
    const release = waitedMs > ENDED_BAN_GRACE_MS ? endedBanStep(context) : undefined;
    return release ? writeRule(context, release) : followOperation(context, operation);
  }
  if (await readDueRuleset(context)) return;
  // A read that outlasts one invocation is too long for a release to wait.
  if (run.scan && (await takeUrgentStep(context))) return;
  if (await refreshLists(context)) return;
  if ((run.attempts.lists ?? 0) > MAX_LIST_WRITES_PER_TARGET) run.listFailure ??= neverSticks("the lists");

  const waitMs = (memory.listBackoff?.untilMs ?? 0) - context.now;
  const next = nextStep(
    situationOf(state, state.tables.tiers(KEYS.target), waitMs > 0 ? 0 : affordableChanges(context)),
  );
  if (next.kind === "stuck" && waitMs > 0 && waitMs <= LONGEST_WAIT_MS && !run.listFailure)
    await state.ports.sleep(waitMs);
  else if (next.kind === "done" || next.kind === "stuck")
    Object.assign(run, { converged: next.kind === "done", phase: "report" });
  else await write(context, next);
}

/** While an operation holds up the lists, bans that have ended leave through the rules. */
function endedBanStep({ state }: Context): RuleStep | undefined {
  if (!state.overrides.ended.some(isBan)) return undefined;
  const next = nextStep(situationOf(state, state.tables.tiers(KEYS.target), 0));
  return next.kind === "put-rule" ? next : undefined;
}

export function affordableChanges({ memory, run, now }: Context): number {
  if (run.listFailure || left(memory.ledgers.listWrites, LIST_WRITES, now) <= 0) return 0;
  const batch = memory.account.lessons.batch?.limit ?? MAX_ITEMS_PER_WRITE;
  return Math.max(0, Math.min(batch, left(memory.ledgers.items, ITEM_CHANGES, now)));
}

function write(context: Context, step: Step): Promise<void> {
  switch (step.kind) {
    case "put-rule":
    case "delete-rule":
      return writeRule(context, step);
    case "create-list":
    case "delete-list":
      return changeList(context, step);
    default:
      return writeItems(context, step);
  }
}
