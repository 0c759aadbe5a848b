// How we mark our lists and rules, and tell them from everyone else's.
import type { Config } from "../../shared/config/schema.ts";
import { printable } from "../../shared/text.ts";
import { TIERS, type Tier } from "../../shared/tiers.ts";
import type { ApiList, ApiRuleset, Phase } from "../cloudflare/shapes.ts";
import { type OurRule, phaseOf, type Ruleset } from "./model.ts";

const ANY_MARK = /\[portcullis:[\w-]+:\w+\]/;
const PAUSED = " (paused)";

function mark({ instance }: Config, tier: Tier): string {
  return `[portcullis:${instance}:${tier}]`;
}

export function listName({ listPrefix }: Config, tier: Tier): string {
  return `${listPrefix}_${tier}`;
}

export function listDescription(config: Config, tier: Tier): string {
  return `Managed by Portcullis, which undoes edits ${mark(config, tier)}`;
}

export function findOurList(lists: readonly ApiList[], config: Config, tier: Tier): ApiList | undefined {
  const marked = lists.filter((list) => list.kind === "ip" && list.description?.includes(mark(config, tier)));
  return marked.find((list) => list.name === listName(config, tier)) ?? marked[0];
}

export function hasAnyMark(description: string | null | undefined): boolean {
  return ANY_MARK.test(description ?? "");
}

export function ruleRef({ instance }: Config, tier: Tier): string {
  return `portcullis_${instance}_${tier}`;
}

/** The pause is written into the rule itself, so that `resume` never switches on a rule that the user switched off. */
export function ruleDescription(config: Config, tier: Tier, paused: boolean): string {
  return `Portcullis ${tier.replace("_", " ")} ${mark(config, tier)}${paused ? PAUSED : ""}`;
}

export function ruleState(rule: OurRule): "on" | "paused" | "switched_off" {
  if (rule.enabled) return "on";
  return rule.description.endsWith(PAUSED) ? "paused" : "switched_off";
}

/** An edit in the dashboard may lose either the ref or the description, so either marks a rule. A user's copy has only the second. */
export function toRuleset(ruleset: ApiRuleset | undefined, phase: Phase, config: Config, nowMs: number): Ruleset {
  const rules = ruleset?.rules ?? [];
  const tierById = new Map<string, Tier>();
  for (const tier of TIERS.filter((tier) => phaseOf(tier) === phase)) {
    const ours =
      rules.find((rule) => rule.ref === ruleRef(config, tier)) ??
      rules.find((rule) => rule.description.includes(mark(config, tier)));
    if (ours) tierById.set(ours.id, tier);
  }
  return {
    id: ruleset?.id ?? null,
    readAtMs: nowMs,
    rules: rules.map((rule) => {
      const tier = tierById.get(rule.id);
      if (tier) return { ...rule, tier };
      const { id, action, enabled, description, expression } = rule;
      const lists = expression.match(/(?<=\$)\w+/g) ?? [];
      return {
        id,
        action,
        enabled,
        description: printable(description, 80),
        lists,
        ofOtherInstance: hasAnyMark(description),
      };
    }),
  };
}
