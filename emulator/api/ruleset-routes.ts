import { Hono } from "hono";
import * as z from "zod";
import { CODES, notFound, Refusal } from "../errors.ts";
import { afterAdding, afterEditing, afterReplacing } from "../rules/rule-writes.ts";
import { describeRuleset, ruleWithId, storeRules } from "../rules/rulesets.ts";
import { PHASES, type Phase, type Rule, type Ruleset } from "../rules/schema.ts";
import { authenticate, forbidden, inScope, permits } from "../tokens.ts";
import { validated } from "../validate.ts";
import type { Zone } from "../zones.ts";
import { type Api, type ApiContext, success } from "./call.ts";

const phaseSchema = z.enum(PHASES);
const contentSchema = z.object({ description: z.string().optional(), rules: z.array(z.unknown()).default([]) });
const newRulesetSchema = contentSchema.extend({ name: z.string(), kind: z.literal("zone"), phase: phaseSchema });

function authorize({ env: { world, secret }, req }: ApiContext): Zone {
  const token = authenticate(world, secret, "rulesets");
  const zone = world.data.zones.find(({ id }) => id === req.param("zone"));
  if (zone && !zone.denied && inScope(token, zone) && permits(token, "waf", req.method)) return zone;
  throw world.readings.rulesetDenialHasCode ? forbidden() : new Refusal(403, undefined, "request is not authorized");
}

function authorizeRuleset(context: ApiContext): { zone: Zone; ruleset: Ruleset } {
  const zone = authorize(context);
  const ruleset = Object.values(zone.entryPoints).find(({ id }) => id === context.req.param("ruleset"));
  if (!ruleset) throw notFound("ruleset");
  return { zone, ruleset };
}

function isDryRun({ req }: ApiContext): boolean {
  return req.query("dry_run") === "true";
}

function commit(context: ApiContext, zone: Zone, phase: Phase, rules: Rule[], labels = {}): Response {
  const { world } = context.env;
  if (isDryRun(context)) return success(world, null);
  return success(world, describeRuleset(storeRules(world, zone, phase, rules, labels)));
}

export const rulesetRoutes = new Hono<Api>()
  .basePath("/zones/:zone/rulesets")
  .get("/", (context) => {
    const summaries = Object.values(authorize(context).entryPoints).map((ruleset) => ({
      ...ruleset,
      rules: undefined,
    }));
    return success(context.env.world, summaries);
  })
  .post("/", (context) => {
    const zone = authorize(context);
    const { phase, rules, name, description } = validated(newRulesetSchema, context.env.body);
    if (zone.entryPoints[phase]) {
      throw new Refusal(400, CODES.entryPointExists, `exceeded maximum number of zone rulesets for phase ${phase}`);
    }
    return commit(context, zone, phase, afterReplacing(context.env.world, zone, phase, rules), { name, description });
  })
  .get("/phases/:phase/entrypoint", (context) => {
    const zone = authorize(context);
    const phase = validated(phaseSchema, context.req.param("phase"));
    const ruleset = zone.entryPoints[phase];
    if (!ruleset) throw new Refusal(404, CODES.noEntryPoint, `could not find entrypoint ruleset in the ${phase} phase`);
    return success(context.env.world, describeRuleset(ruleset));
  })
  .put("/phases/:phase/entrypoint", (context) => {
    const zone = authorize(context);
    const phase = validated(phaseSchema, context.req.param("phase"));
    const { rules, description } = validated(contentSchema, context.env.body);
    return commit(context, zone, phase, afterReplacing(context.env.world, zone, phase, rules), { description });
  })
  .get("/:ruleset", (context) => success(context.env.world, describeRuleset(authorizeRuleset(context).ruleset)))
  .delete("/:ruleset", (context) => {
    const { zone, ruleset } = authorizeRuleset(context);
    if (isDryRun(context)) return success(context.env.world, null);
    storeRules(context.env.world, zone, ruleset.phase, []);
    delete zone.entryPoints[ruleset.phase];
    return context.body(null, 204);
  })
  .post("/:ruleset/rules", (context) => {
    const { zone, ruleset } = authorizeRuleset(context);
    return commit(context, zone, ruleset.phase, afterAdding(context.env.world, zone, ruleset, context.env.body));
  })
  .patch("/:ruleset/rules/:rule", (context) => {
    const { zone, ruleset } = authorizeRuleset(context);
    const rules = afterEditing(context.env.world, zone, ruleset, context.req.param("rule"), context.env.body);
    return commit(context, zone, ruleset.phase, rules);
  })
  .delete("/:ruleset/rules/:rule", (context) => {
    const { zone, ruleset } = authorizeRuleset(context);
    const deleted = ruleWithId(ruleset.rules, context.req.param("rule"));
    const rules = ruleset.rules.filter((rule) => rule !== deleted);
    return commit(context, zone, ruleset.phase, rules);
  });
