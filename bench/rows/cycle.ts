// The CPU time of a whole cycle, from the feed to the lists, beside the baseline.
import type { Plan } from "../../emulator/index.ts";
import { HOUR_MS } from "../../shared/time.ts";
import { type Days, withNewEntry } from "../rig/feeds.ts";
import { median } from "../rig/numbers.ts";
import { type Contender, RUN_INTERVAL_MS, withSite } from "../rig/site.ts";
import { figure, type Section, times, verdict } from "./section.ts";

const ROUNDS = 15;
/** Refilling every list would soon use up Cloudflare's item changes for 12 hours. */
const BETWEEN_ROUNDS_MS = 13 * HOUR_MS;
const TARGETS = { changed: 3, unchanged: 50 };

type Costs = Record<keyof typeof TARGETS | "first", number>;

export async function benchCycle(days: Days): Promise<Section> {
  const baseline = await measure("baseline", "business", days);
  const ours = await measure("portcullis", "business", days);
  const kinds = ["changed", "unchanged"] as const;
  return {
    table: [
      ["Feed", "Baseline, ms", "Portcullis, ms", "Less CPU by", "Target"],
      ...kinds.map((kind) => [
        kind === "changed" ? "Changed by a whole day" : "Unchanged",
        figure(baseline[kind]),
        figure(ours[kind]),
        times(baseline[kind] / ours[kind]),
        verdict(`${TARGETS[kind]}×`, baseline[kind] >= TARGETS[kind] * ours[kind]),
      ]),
      [
        "Changed, the first round alone",
        figure(baseline.first),
        figure(ours.first),
        times(baseline.first / ours.first),
        "",
      ],
    ],
    comparisons: kinds.map((kind) => ({
      title: `A whole cycle, feed ${kind}`,
      unit: "ms of CPU",
      ours: ours[kind],
      peer: { name: "baseline", value: baseline[kind] },
    })),
  };
}

function measure(contender: Contender, plan: Plan, { today, tomorrow }: Days): Promise<Costs> {
  return withSite({ contender, plan }, async (site) => {
    const cycleAfter = async (waitMs: number): Promise<number> => {
      site.account.clock.nowMs += waitMs;
      const cpuMs = await site.cpuMsOf(site.cycle);
      if (contender === "portcullis") await site.receipt();
      return cpuMs;
    };
    site.setFeed(today);
    await site.cycle();
    const changed: number[] = [];
    const unchanged: number[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      site.setFeed(withNewEntry(round % 2 ? today : tomorrow, round));
      changed.push(await cycleAfter(BETWEEN_ROUNDS_MS));
      unchanged.push(await cycleAfter(RUN_INTERVAL_MS));
    }
    return { changed: median(changed), unchanged: median(unchanged), first: changed[0] ?? Number.NaN };
  });
}
