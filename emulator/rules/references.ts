import type { World } from "../world.ts";
import { expressionOf } from "./expression.ts";
import { PHASES, type Phase, type Rule } from "./schema.ts";

/** Every rule of the account, zone by zone, in the order they run. */
export function allRules(world: World): { zone: string; phase: Phase; rule: Rule }[] {
  return world.data.zones.flatMap((zone) =>
    PHASES.flatMap((phase) => zone.entryPoints[phase]?.rules.map((rule) => ({ zone: zone.name, phase, rule })) ?? []),
  );
}

/** Disabled rules count too. */
export function countRulesNaming(world: World, listName: string): number {
  return allRules(world).filter(({ rule }) => expressionOf(rule).lists.has(listName)).length;
}
