// What the benchmark and the meter inside workerd say to each other.
export const CONTROL_PATH = "/__meter";
/** Carries the Worker's virtual time to the emulator. */
export const CLOCK_HEADER = "x-virtual-time";
export const NO_OBJECT_HEADER = "x-no-object";

export interface Usage {
  total: Record<
    | "objectRequests"
    | "coldStarts"
    | "fetches"
    | "sleptMs"
    | "kvReads"
    | "kvWrites"
    | "kvLists"
    | "rowsRead"
    | "rowsWritten",
    number
  >;
  /** In any one invocation. */
  most: Record<"subrequests" | "bindingCalls" | "kvOperations", number>;
}

export interface Report {
  nowMs: number;
  /** Since the last report. */
  usage: Usage;
}

export function noUsage(): Usage {
  return {
    total: {
      objectRequests: 0,
      coldStarts: 0,
      fetches: 0,
      sleptMs: 0,
      kvReads: 0,
      kvWrites: 0,
      kvLists: 0,
      rowsRead: 0,
      rowsWritten: 0,
    },
    most: { subrequests: 0, bindingCalls: 0, kvOperations: 0 },
  };
}

export function addUsage(sum: Usage, more: Usage): void {
  for (const key of Object.keys(sum.total) as (keyof Usage["total"])[]) sum.total[key] += more.total[key];
  for (const key of Object.keys(sum.most) as (keyof Usage["most"])[]) {
    sum.most[key] = Math.max(sum.most[key], more.most[key]);
  }
}
