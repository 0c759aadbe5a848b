// Gathers the planner's input from what is stored.
import { union } from "../../shared/ip/entries.ts";
import { PrefixTable } from "../../shared/ip/table.ts";
import { byTier } from "../../shared/tiers.ts";
import { readExpression } from "../account/expression.ts";
import { type Layout, layOut } from "../account/layout.ts";
import { ruleOf } from "../account/model.ts";
import type { ListItems, Observed, Situation } from "../plan/situation.ts";
import { KEYS } from "../state/keys.ts";
import { isBan, prefixesOf } from "../state/overrides.ts";
import type { State } from "../state/state.ts";
import type { Tiers } from "../target/grade.ts";

export function layoutOf({ memory, ports, desk }: State): Layout {
  return layOut(memory.account, ports.config, desk.now.uninstalled);
}

export function observe(state: State): Observed {
  const { memory, tables } = state;
  const { operation, account } = memory;
  const items = byTier((tier): ListItems => {
    const [entries, strays] = tables.pair(KEYS.list(tier));
    const [mayAppear, mayVanish] = tables.pair(KEYS.doubt(tier));
    const isChanging = operation?.tier === tier && operation.checks === undefined;
    const [adding, removing] = isChanging ? tables.pair(KEYS.operation) : [PrefixTable.empty, PrefixTable.empty];
    return { entries, strays, mayAppear: union(mayAppear, adding), mayVanish: union(mayVanish, removing) };
  });
  return { config: state.ports.config, account, items, allowed: state.allowed, pause: state.desk.now.pause };
}

export function situationOf(state: State, target: Tiers, affordable: number): Situation {
  const endedBans = prefixesOf(state.overrides.ended.filter(isBan));
  return { ...observe(state), layout: layoutOf(state), target, endedBans, affordable };
}

/** The entries at Cloudflare, as far as we have seen: each tier's list, and what its rules hold inline. */
export function entriesInForce({ memory, tables }: State, zones = memory.account.zones): Tiers {
  return byTier((tier) => {
    const rules = zones.flatMap((zone) => (zone.role === "managed" && ruleOf(zone, tier)) || []);
    // Most zones hold the same expression, which need be read only once.
    const distinct = new Map(rules.map((rule) => [rule.expression, rule]));
    const inline = [...distinct.values()].flatMap((rule) => readExpression(rule)?.source.inline ?? []);
    return union(tables.pair(KEYS.list(tier))[0], ...inline);
  });
}
