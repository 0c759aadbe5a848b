// No reply states a quota, so a refusal is taken as the truth, and the plan steps down to it.
import { PLAN_LIMITS } from "../../shared/plans.ts";
import { HOUR_MS } from "../../shared/time.ts";
import type { Account } from "../account/model.ts";
import type { RunRequest } from "../state/memory.ts";
import type { Context } from "./context.ts";

const LESSON_MS = 6 * HOUR_MS;

export function learn(context: Context, key: string, limit: number, held?: number): void {
  context.memory.account.lessons[key] = { limit, held, untilMs: context.now + LESSON_MS };
  context.log("limit_learned", { key, limit });
}

/**
 * The quota mostly lies between what the account holds and what was refused: try the usual one, or else the middle.
 * A refusal of no more than the account once held shows that it is over its quota, and the steps down then double.
 */
export function learnItemQuota(context: Context, held: number, refused: number): void {
  const usual = PLAN_LIMITS.free.items;
  const mostHeld = Math.max(held, context.memory.account.lessons.items?.held ?? 0);
  const isOver = refused <= mostHeld;
  const guess = isOver ? Math.max(0, 2 * held - mostHeld) : Math.floor((held + refused) / 2);
  learn(context, "items", usual < refused && (isOver || held <= usual) ? usual : guess, mostHeld);
  // The likeliest cause is a downgrade, which the zones will show, and which is better than a guess.
  context.run.zonePages = undefined;
  context.memory.zonesListedAtMs = undefined;
}

/** An operator who starts a run may just have made room. */
export function forgetOldLessons(account: Account, { full, trigger }: RunRequest, nowMs: number): void {
  const lasting = Object.entries(account.lessons).filter(([, { untilMs }]) => untilMs > nowMs);
  account.lessons = full && (trigger === "manual" || trigger === "operator") ? {} : Object.fromEntries(lasting);
}
