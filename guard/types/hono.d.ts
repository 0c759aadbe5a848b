import type { GuardOptions, Verdict } from "./index.js";

export type { GuardOptions, Reason, Tier, Verdict } from "./index.js";

/** For `new Hono<{ Variables: GuardVariables }>()`, which types `c.get("verdict")`. */
export type GuardVariables = { verdict: Verdict };

/** The parts of Hono's context that are used. Naming Hono's own type would tie users to our version of it. */
export interface HonoContext {
  readonly req: { readonly raw: Request };
  readonly env: unknown;
  readonly executionCtx: { waitUntil(promise: Promise<unknown>): void };
  set(key: never, value: never): void;
}

/**
 * guard() as Hono middleware.
 *
 * @example
 * app.use(guard());
 */
export declare function guard(
  options?: GuardOptions,
): (context: HonoContext, next: () => Promise<void>) => Promise<Response | undefined>;
