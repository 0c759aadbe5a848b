import { SECOND_MS } from "../shared/time.ts";
import { reportFault } from "./faults.ts";
import type { GuardOptions } from "./types/index.d.ts";

const DEFAULTS = {
  mode: undefined,
  // Free's 100,000 KV reads a day are shared by every isolate in the account.
  refreshSeconds: 300,
  passSeconds: 1800,
  kvBinding: "ENFORCEMENT_DATA",
  limiterBinding: "GUARD_LIMITER",
};

export interface Options {
  mode: GuardOptions["mode"];
  refreshMs: number;
  passSeconds: number;
  kvBinding: string;
  limiterBinding: string;
}

export type Bindings = Readonly<Record<string, unknown>>;

/** Throws on a bad option. That happens as the Worker starts, so the deploy fails and no visitor meets it. */
export function resolveOptions(given: GuardOptions = {}): Options {
  const unknown = Object.keys(given).find((name) => !Object.hasOwn(DEFAULTS, name));
  if (unknown) throw new TypeError(`guard() has no option "${unknown}". It has ${Object.keys(DEFAULTS).join(", ")}`);
  if (![undefined, "enforce", "observe"].includes(given.mode)) {
    throw new TypeError('guard(): mode must be "enforce" or "observe"');
  }
  const seconds = (name: "refreshSeconds" | "passSeconds", least: number, most: number): number => {
    const value = given[name] ?? DEFAULTS[name];
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    throw new TypeError(`guard(): ${name} must be a whole number from ${least} to ${most}`);
  };
  return {
    mode: given.mode,
    refreshMs: seconds("refreshSeconds", 1, 3600) * SECOND_MS,
    passSeconds: seconds("passSeconds", 60, 30 * 86_400),
    kvBinding: given.kvBinding ?? DEFAULTS.kvBinding,
    limiterBinding: given.limiterBinding ?? DEFAULTS.limiterBinding,
  };
}

/** A misspelt mode observes, since whoever set it may have meant to refuse nobody. */
export function isObserving(options: Options, env: Bindings): boolean {
  const mode = (options.mode ?? String(env.GUARD_MODE || "enforce")).trim().toLowerCase();
  if (mode !== "enforce" && mode !== "observe") {
    reportFault("mode", 'GUARD_MODE is not understood, so every request passes. Set it to "enforce" or "observe"');
  }
  return mode !== "enforce";
}
