// The item changes of a busy day, beside the churn of the enforced set, as it was and as a model has it.
import { sizeOfLength } from "../../shared/ip/prefix.ts";
import { toPrefix } from "../../shared/ip/text.ts";
import type { Account } from "../rig/account.ts";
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

/** What the lists hold, with merged prefixes taken apart. One wider than /24 came so from the feed, and stays whole. */
function readEnforced({ emulator }: Account): Enforced {
  const enforced: Enforced = new Map();
  for (const [list, items] of Object.entries(emulator.account().lists)) {
    for (const { high, length } of items.map(toPrefix)) {
      const size = length < 24 ? 1 : sizeOfLength(4, length);
      for (let offset = 0; offset < size; offset++) enforced.set(String(high + offset), list);
    }
  }
  return enforced;
}

class Churn {
  changes = 0;
  last: Enforced = new Map();

  moveTo(next: Enforced): void {
    if (this.last.size > 0) this.changes += countMissing(next, this.last) + countMissing(this.last, next);
    this.last = next;
  }
}

export function benchChurn(days: Days): Promise<Section> {
  return withSite({ contender: "portcullis", plan: "business" }, async (site) => {
    const [actual, modelled] = [new Churn(), new Churn()];
    const afterRun = (scores: Scores, bans: number): void => {
      actual.moveTo(readEnforced(site.account));
      modelled.moveTo(enforce(scores, bans, modelled.last));
    };
    await playBusyDay(site, days, { shortBans: 0, afterRun });
    const { itemChanges } = site.account.written;
    const row = (name: string, { changes }: Churn): string[] => [
      name,
      figure(changes),
      figure(itemChanges),
      times(itemChanges / changes),
      verdict("at most 1.5×", itemChanges <= 1.5 * changes),
    ];
    return {
      table: [
        ["Churn of", "Changes", "Item changes sent", "Ratio", "Target"],
        row("The addresses enforced", actual),
        row("A model that merges no neighbours", modelled),
      ],
    };
  });
}
