import { constants } from "node:os";
import type { RunStatus } from "../shared/api/receipt.ts";

export const EXIT_CODES: Record<RunStatus, number> = { healthy: 0, failed: 1, degraded: 2 };

/** Turns a signal into an exit with the shell's code for it, so that "exit" listeners save state and stop children. */
export function exitOnSignals(): void {
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.prependListener(signal, () => process.exit(128 + constants.signals[signal]));
  }
}
