import { parseAddress } from "../addresses.ts";
import type { World } from "../world.ts";
import { type Zone, zoneNamed } from "../zones.ts";
import { expressionOf } from "./expression.ts";
import type { Visit } from "./fields.ts";
import { CUSTOM_PHASE, isChallenge, RATE_LIMIT_PHASE, type Rule } from "./schema.ts";

export interface EdgeRequest {
  ip: string;
  /** By default the zone that `host` belongs to, or else the first. */
  zone?: string;
  host?: string;
  /** May carry a query. */
  path?: string;
  method?: string;
  userAgent?: string;
  country?: string;
  /** The visitor solves every challenge. */
  passesChallenge?: boolean;
}

export interface EdgeVerdict {
  action: "pass" | "rate_limit" | Exclude<Rule["action"], "skip" | "log">;
  /** The rule that decided. */
  rule?: Rule;
}

function zoneFor(world: World, { zone, host }: EdgeRequest): Zone | undefined {
  if (zone !== undefined) return zoneNamed(world, zone);
  const { zones } = world.data;
  return (host ? zones.find(({ name }) => `.${host.toLowerCase()}`.endsWith(`.${name}`)) : undefined) ?? zones[0];
}

function visitOf(world: World, request: EdgeRequest, zoneName: string): Visit {
  const address = parseAddress(request.ip);
  if (!address) throw new Error(`A request comes from one IP address, and "${request.ip}" is not one.`);
  const target = request.path ?? "/";
  const queryStart = target.includes("?") ? target.indexOf("?") : target.length;
  return {
    address,
    host: request.host ?? zoneName,
    path: target.slice(0, queryStart),
    query: target.slice(queryStart + 1),
    method: request.method ?? "GET",
    userAgent: request.userAgent ?? "",
    country: request.country ?? "XX",
    listCovers: (name) => world.lists.get(name)?.items.covers(address) ?? false,
  };
}

function applies(rule: Rule, visit: Visit): boolean {
  return rule.enabled && expressionOf(rule).test(visit);
}

export function evaluate(world: World, request: EdgeRequest): EdgeVerdict {
  const zone = zoneFor(world, request);
  const visit = visitOf(world, request, zone?.name ?? "");
  if (!zone || zone.paused) return { action: "pass" };

  let skipsRateLimits = false;
  for (const rule of zone.entryPoints[CUSTOM_PHASE]?.rules ?? []) {
    if (rule.action === "log" || !applies(rule, visit)) continue;
    if (rule.action === "skip") {
      skipsRateLimits ||= rule.action_parameters?.phases?.includes(RATE_LIMIT_PHASE) ?? false;
      if (rule.action_parameters?.ruleset === "current") break;
    } else if (request.passesChallenge && isChallenge(rule.action)) {
      skipsRateLimits ||= world.readings.passedChallenge === "ends-all-phases";
      if (world.readings.passedChallenge !== "continues") break;
    } else {
      return { action: rule.action, rule };
    }
  }
  if (skipsRateLimits) return { action: "pass" };
  const rule = zone.entryPoints[RATE_LIMIT_PHASE]?.rules.find((rule) => rule.action !== "log" && applies(rule, visit));
  return rule ? { action: "rate_limit", rule } : { action: "pass" };
}
