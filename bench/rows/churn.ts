// The item changes of a busy day, beside those that a model of the enforced set cannot avoid.
import { playBusyDay } from "../rig/busy-day.ts";
import type { Days, Scores } from "../rig/feeds.ts";
import { ITEM_QUOTA, withSite } from "../rig/site.ts";
import { figure, type Section, times, verdict } from "./section.ts";

const BAN_RESERVE = 100;

/** Lists by entry. */
type Enforced = Map<string, string>;

/** Shares no code with the enforcer: the highest scores that fit and, among equals, those already there. */
function enforce(scores: Scores, bans: number, before: Enforced): Enforced {
  const listOf = (score: number): string => (score >= 4 ? "block" : score >= 2 ? "challenge" : "rate_limit");
  const ranked = Array.from(scores, ([entry, score]) => {
    const list = listOf(score);
    return { entry, list, rank: score + (before.get(entry) === list ? 0.5 : 0) };
  }).sort((a, b) => b.rank - a.rank);
  const room = ITEM_QUOTA.business - Math.max(BAN_RESERVE, bans);
  const enforced = new Map(ranked.slice(0, room).map(({ entry, list }) => [entry, list]));
  for (let ban = 0; ban < bans; ban++) enforced.set(`ban ${ban}`, "block");
  return enforced;
}

function countMissing(these: Enforced, from: Enforced): number {
  return [...these].filter(([entry, list]) => from.get(entry) !== list).length;
}

export function benchChurn(days: Days): Promise<Section> {
  return withSite({ contender: "portcullis", plan: "business" }, async (site) => {
    let enforced: Enforced = new Map();
    let churn = 0;
    const afterRun = (scores: Scores, bans: number): void => {
      const next = enforce(scores, bans, enforced);
      if (enforced.size > 0) churn += countMissing(next, enforced) + countMissing(enforced, next);
      enforced = next;
    };
    await playBusyDay(site, days, { shortBans: 0, afterRun });
    const { itemChanges, writes } = site.account.written;
    return {
      table: [
        ["True churn", "Item changes sent", "Ratio", "Target", "Write requests"],
        [
          figure(churn),
          figure(itemChanges),
          times(itemChanges / churn),
          verdict("at most 1.5×", itemChanges <= 1.5 * churn),
          figure(writes),
        ],
      ],
    };
  });
}
