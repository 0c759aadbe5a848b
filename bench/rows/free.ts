// A busy day on the Free plans, beside each of their limits.
import { SECOND_MS } from "../../shared/time.ts";
import { playBusyDay } from "../rig/busy-day.ts";
import type { Days } from "../rig/feeds.ts";
import { type Site, withSite } from "../rig/site.ts";
import { NO_OBJECT_HEADER } from "../workers/protocol.ts";
import { figure, type Section, verdict } from "./section.ts";

const SHORT_BANS = 500;
/** For the estimate of duration: a guess at a real request's latency, since loopback has none. */
const ASSUMED_FETCH_MS = 500;
/** Also for that estimate: an object is taken to be billed for as long as it stays in memory. */
const IDLE_MS = 10 * SECOND_MS;
const OBJECT_GB = 0.128;
const ENTRY_ROUNDS = 20;

export async function benchFree(days: Days): Promise<Section> {
  const options = { contender: "portcullis", plan: "free" } as const;
  const entryCpuMs = await withSite(options, mostEntryCpuMs);
  return withSite(options, async (site) => {
    const cpuMs = await site.cpuMsOf(() => playBusyDay(site, days, { shortBans: SHORT_BANS }));
    const { total, most } = site.usage;
    const activeMs = cpuMs + total.sleptMs + total.fetches * ASSUMED_FETCH_MS + total.coldStarts * IDLE_MS;
    const row = (name: string, used: number, limit: number, target: string, isMet: boolean): string[] => [
      name,
      figure(used),
      figure(limit),
      `${figure((100 * used) / limit)}%`,
      verdict(target, isMet),
    ];
    const daily = (name: string, used: number, limit: number): string[] =>
      row(`${name}, a day`, used, limit, "under half", used < limit / 2);
    const perCall = (name: string, used: number, limit: number): string[] =>
      row(`${name}, most in one call`, used, limit, "inside", used <= limit);
    return {
      table: [
        ["Resource", "Used", "Limit", "Share", "Target"],
        daily("Durable Object requests and alarms", total.objectRequests, 100_000),
        daily("Durable Object duration in GB-s (estimated)", (activeMs / SECOND_MS) * OBJECT_GB, 13_000),
        daily("SQLite rows written", total.rowsWritten, 100_000),
        daily("SQLite rows read", total.rowsRead, 5_000_000),
        daily("KV writes and deletes", total.kvWrites, 1000),
        daily("KV lists", total.kvLists, 1000),
        daily("KV reads", total.kvReads, 100_000),
        perCall("CPU ms outside the Durable Object", entryCpuMs, 10),
        perCall("Subrequests", most.subrequests, 50),
        perCall("Service binding calls", most.bindingCalls, 32),
        perCall("KV operations", most.kvOperations, 1000),
      ],
    };
  });
}

/** Each kind of call to the Workers' entry points, from an isolate's first on, with the object's work left out. */
async function mostEntryCpuMs(site: Site): Promise<number> {
  const headers = { [NO_OBJECT_HEADER]: "true" };
  const calls = [
    () => site.control("collector", "cron", { headers }),
    () => site.control("enforcer", "cron", { headers }),
    () => site.call("/stats", undefined, headers),
    () => site.call("/api/bans", { ip: "45.148.10.7" }, headers),
  ];
  // The first connection, and the meter's own start, are not the Workers' doing.
  for (const worker of ["collector", "enforcer"] as const) await site.control(worker);
  let mostMs = 0;
  for (let round = 0; round < ENTRY_ROUNDS; round++) {
    for (const call of calls) mostMs = Math.max(mostMs, await site.cpuMsOf(call));
  }
  return mostMs;
}
