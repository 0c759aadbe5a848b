import * as z from "zod";
import { CODES, Refusal } from "../errors.ts";
import { validated } from "../validate.ts";
import type { World } from "../world.ts";
import type { Zone } from "../zones.ts";
import { checkRefsUnique, checkRule, checkRuleCount } from "./checks.ts";
import { buildRule, ruleWithId, withRule } from "./rulesets.ts";
import { type Phase, positionSchema, type Rule, type RuleDefinition, type Ruleset, ruleSchema } from "./schema.ts";

// Each export judges one kind of write and gives the rules it would leave. None stores them, so a dry run is the same.

const bodySchema = z.looseObject({ position: positionSchema.optional() });
type Body = z.output<typeof bodySchema>;

function readDefinition(world: World, zone: Zone, phase: Phase, body: Body): RuleDefinition {
  // A client may send back what it read, and the API ignores the fields that it sets itself.
  const { position: _position, id: _id, version: _version, last_updated: _updated, ...fields } = body;
  if (!fields.expression) throw new Refusal(400, CODES.missingExpression, "expression cannot be blank");
  const definition = validated(ruleSchema, fields);
  checkRule(world, zone, phase, definition);
  return definition;
}

function refAfterPatch(world: World, earlier: Rule, sent: string | undefined): string {
  const { patchWithoutRef } = world.readings;
  const ref = sent ?? (patchWithoutRef === "keeps" ? earlier.ref : earlier.id);
  if (ref === earlier.ref || (sent === undefined && patchWithoutRef === "resets")) return ref;
  throw new Refusal(400, CODES.refChanged, "a rule's ref cannot be changed");
}

export function afterAdding(world: World, zone: Zone, { phase, rules }: Ruleset, input: unknown): Rule[] {
  const body = validated(bodySchema, input);
  const next = withRule(rules, buildRule(world, readDefinition(world, zone, phase, body)), body.position);
  checkRefsUnique(next);
  checkRuleCount(zone, phase, next.length);
  return next;
}

export function afterEditing(world: World, zone: Zone, { phase, rules }: Ruleset, id: string, input: unknown): Rule[] {
  const earlier = ruleWithId(rules, id);
  const body = validated(bodySchema, input);
  if (body.position && Object.keys(body).length === 1) return withRule(rules, earlier, body.position);
  const definition = readDefinition(world, zone, phase, body);
  const ref = refAfterPatch(world, earlier, definition.ref);
  return withRule(rules, buildRule(world, { ...definition, ref }, earlier), body.position);
}

export function afterReplacing(world: World, zone: Zone, phase: Phase, inputs: unknown[]): Rule[] {
  checkRuleCount(zone, phase, inputs.length);
  const next = inputs.map((input) => {
    const body = validated(bodySchema, input);
    const earlier = zone.entryPoints[phase]?.rules.find(({ id, ref }) => id === body.id || ref === body.ref);
    return buildRule(world, readDefinition(world, zone, phase, body), earlier);
  });
  checkRefsUnique(next);
  return next;
}
