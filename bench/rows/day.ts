// What a day of runs writes to Cloudflare, when the feed changes once, beside the baseline.
import type { Account } from "../rig/account.ts";
import type { Days } from "../rig/feeds.ts";
import { type Contender, RUN_INTERVAL_MS, RUNS_A_DAY, withSite } from "../rig/site.ts";
import { figure, type Section, times, verdict } from "./section.ts";

const MEASURES = [
  { key: "itemChanges", name: "Item changes", target: 100 },
  { key: "writes", name: "Write requests", target: 50 },
] as const;

export async function benchDay(days: Days): Promise<Section> {
  const baseline = await measure("baseline", days);
  const ours = await measure("portcullis", days);
  return {
    table: [
      ["In 48 runs", "Baseline", "Portcullis", "Fewer by", "Target"],
      ...MEASURES.map(({ key, name, target }) => [
        name,
        figure(baseline[key]),
        figure(ours[key]),
        times(baseline[key] / ours[key]),
        verdict(`${target}×`, baseline[key] >= target * ours[key]),
      ]),
    ],
    comparisons: MEASURES.map(({ key, name }) => ({
      title: `${name} in a day of 48 runs`,
      unit: "",
      ours: ours[key],
      peer: { name: "baseline", value: baseline[key] },
    })),
  };
}

/** The lists are already full when the day begins. */
function measure(contender: Contender, { today, tomorrow }: Days): Promise<Account["written"]> {
  return withSite({ contender, plan: "business" }, async (site) => {
    const { clock, written } = site.account;
    const startMs = clock.nowMs;
    site.setFeed(today);
    await site.cycle();
    site.resetCounts();
    for (let run = 1; run <= RUNS_A_DAY; run++) {
      if (run === RUNS_A_DAY / 2) site.setFeed(tomorrow);
      clock.nowMs = startMs + run * RUN_INTERVAL_MS;
      await site.cycle();
      if (contender === "portcullis") await site.receipt();
    }
    return written;
  });
}
