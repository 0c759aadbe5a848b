import { INVENTED_CODES, notFound, Refusal } from "../errors.ts";
import { nextId, timestamp, type World } from "../world.ts";
import type { Zone } from "../zones.ts";
import { expressionOf } from "./expression.ts";
import type { Phase, Position, Rule, RuleDefinition, Ruleset } from "./schema.ts";

/** A new rule, or the next version of `earlier`. */
export function buildRule(world: World, definition: RuleDefinition, earlier?: Rule): Rule {
  const id = earlier?.id ?? nextId(world);
  const version = String(Number(earlier?.version ?? 0) + 1);
  return { ...definition, id, ref: definition.ref ?? id, version, last_updated: timestamp(world.now()) };
}

export function ruleWithId(rules: Rule[], id: string): Rule {
  const rule = rules.find((candidate) => candidate.id === id);
  if (!rule) throw notFound(`rule ${id}`);
  return rule;
}

function indexFor(others: Rule[], position: Position): number {
  if ("index" in position) {
    if (position.index >= 1 && position.index <= others.length + 1) return position.index - 1;
    throw new Refusal(400, INVENTED_CODES.badPosition, `position index ${position.index} is out of range`);
  }
  const isBefore = "before" in position;
  const anchorId = isBefore ? position.before : position.after;
  if (anchorId === "") return isBefore ? 0 : others.length;
  const anchor = others.findIndex(({ id }) => id === anchorId);
  if (anchor < 0) throw new Refusal(400, INVENTED_CODES.badPosition, `position names no other rule: ${anchorId}`);
  return isBefore ? anchor : anchor + 1;
}

/** The rules with this one put in. Given no position, a known rule stays where it was and a new one goes last. */
export function withRule(rules: Rule[], rule: Rule, position?: Position): Rule[] {
  const others = rules.filter(({ id }) => id !== rule.id);
  if (position) return others.toSpliced(indexFor(others, position), 0, rule);
  return others.length === rules.length ? [...rules, rule] : rules.map((old) => (old.id === rule.id ? rule : old));
}

/** Stores the entry point's next version, creating it if need be. */
export function storeRules(
  world: World,
  zone: Zone,
  phase: Phase,
  rules: Rule[],
  labels: { name?: string; description?: string } = {},
): Ruleset {
  const earlier = zone.entryPoints[phase];
  for (const name of earlier?.rules.flatMap((rule) => [...expressionOf(rule).lists]) ?? []) {
    const list = world.lists.get(name);
    if (list) list.lastNamedAt = world.now();
  }
  const ruleset: Ruleset = {
    id: earlier?.id ?? nextId(world),
    name: earlier?.name ?? labels.name ?? "default",
    description: labels.description ?? earlier?.description,
    kind: "zone",
    phase,
    version: String(Number(earlier?.version ?? 0) + 1),
    last_updated: timestamp(world.now()),
    rules,
  };
  zone.entryPoints[phase] = ruleset;
  return ruleset;
}

export function describeRuleset(ruleset: Ruleset): object {
  return { ...ruleset, rules: ruleset.rules.length > 0 ? ruleset.rules : undefined };
}
