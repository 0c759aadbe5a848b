// Looks at the account: its zones and plans, its lists, and each zone's rules. One request a step.
import { PLAN_LIMITS } from "../../shared/plans.ts";
import { TIERS } from "../../shared/tiers.ts";
import { HOUR_MS } from "../../shared/time.ts";
import { CUSTOM_PHASE, isStillLeaving, ourRules, RATE_LIMIT_PHASE, type Zone } from "../account/model.ts";
import { observeLists, observeZones } from "../account/observe.ts";
import { listDescription, toRuleset } from "../account/ownership.ts";
import { MAX_ZONE_PAGES } from "../cloudflare/client.ts";
import { CloudflareFailure } from "../cloudflare/error.ts";
import type { Phase } from "../cloudflare/shapes.ts";
import { definitionOf } from "../plan/rule-body.ts";
import { namesakeFound } from "../report/problems.ts";
import { KEYS } from "../state/keys.ts";
import { type Context, RunFailure } from "./context.ts";
import { attempt, attemptInZone, PERMISSIONS } from "./faults.ts";
import { refreshLists } from "./list-reads.ts";

/** An unchanged summary is only a hint that the items are unchanged. */
const FULL_READ_EVERY_MS = 6 * HOUR_MS;

export async function survey(context: Context): Promise<void> {
  const { run, memory } = context;
  if (run.failure) {
    // Pauses and releases go on, and they start from the rules.
    if (run.apiLost || !(await readDueRuleset(context))) run.phase = "decide";
    return;
  }
  const areZonesDue = run.full || (memory.zonesListedAtMs ?? 0) < trustedSinceMs(context);
  if (areZonesDue && run.zonePages?.next !== null) return readZonePage(context);
  if (!run.listsSeen) return surveyLists(context);
  if (await readDueRuleset(context)) return;
  if (await refreshLists(context)) return;
  // Last, because a release needs to know what the other lists hold.
  const { namesakes } = memory.account;
  if (namesakes.length > 0 && !context.state.desk.now.uninstalled) throw new RunFailure(namesakeFound(namesakes));
  memory.account.zones = memory.account.zones.filter((zone) => zone.role !== "leaving" || isStillLeaving(zone));
  run.phase = "decide";
}

/** What was read before this time is read again, so that a quick run never hides what the last full one could not see. */
function trustedSinceMs({ run, memory }: Context): number {
  return run.full ? run.startedAtMs : (memory.fullRunAtMs ?? 1);
}

async function readZonePage(context: Context): Promise<void> {
  const { run, memory, config } = context;
  const { seen, next: page } = run.zonePages ?? { seen: [], next: 1 };
  const reply = await attempt(context, "list the zones", PERMISSIONS.zones, () =>
    context.api.zones(page ?? 1).catch((error: unknown) => {
      // With no zones configured they only tell us the plan, so a token for lists alone will do.
      const isOptional = config.zones.length === 0 && error instanceof CloudflareFailure && error.kind === "denied";
      if (isOptional && memory.account.zones.every((zone) => zone.role === "watched"))
        return { zones: [], hasNext: false };
      throw error;
    }),
  );
  if (!reply) return;
  const all = [...seen, ...reply.zones];
  if (reply.hasNext && (page ?? 1) < MAX_ZONE_PAGES) {
    run.zonePages = { seen: all, next: (page ?? 1) + 1 };
    return;
  }
  run.zonePages = { seen: [], next: null };
  const observed = observeZones(memory.account, all, config, memory.hold?.kind === "state_lost");
  if (observed.plan !== memory.account.plan && memory.surveyedWith) {
    memory.drift.push(`The account's plan changed from ${memory.account.plan} to ${observed.plan}.`);
    memory.account.lessons = {};
  }
  Object.assign(memory.account, observed);
  memory.surveyedWith = surveySettings(context);
  memory.zonesListedAtMs = context.now;
}

/** A run that would not read the zones must, when these have changed. */
export function surveySettings({ config }: Pick<Context, "config">): string {
  return JSON.stringify([config.zones, config.plan, config.instance]);
}

/** Reads the lists' summaries into the account. False if the request should be made again. */
export async function readSummaries(context: Context): Promise<boolean> {
  const { memory, state } = context;
  const lists = await attempt(context, "read the lists", PERMISSIONS.lists, () => context.api.lists());
  if (!lists) return false;
  const before = memory.account.lists;
  Object.assign(memory.account, observeLists(before, lists, context.config, context.now));
  for (const tier of TIERS) {
    const list = before[tier];
    if (!list || list.id === memory.account.lists[tier]?.id) continue;
    memory.drift.push(`The list ${list.name} was deleted, or lost its mark.`);
    state.tables.delete(KEYS.list(tier));
    state.tables.delete(KEYS.doubt(tier));
    if (memory.operation?.tier === tier) memory.operation = undefined;
    state.save();
  }
  return true;
}

async function surveyLists(context: Context): Promise<void> {
  const { run, memory } = context;
  if (!(await readSummaries(context))) return;
  const { lists, namesakes } = memory.account;
  if (Object.keys(lists).length === 0 && !context.isDry) memory.established = true;

  const adoptee = run.adopt && !context.isDry ? namesakes.find(({ adoptable }) => adoptable) : undefined;
  if (adoptee) {
    const description = listDescription(context.config, adoptee.tier);
    await attempt(context, `adopt ${adoptee.name}`, PERMISSIONS.lists, async () => {
      await context.api.describeList(adoptee.id, description);
      run.writes++;
    });
    return;
  }

  for (const list of Object.values(lists)) {
    if (run.full && (run.trigger === "manual" || context.now - list.readAtMs >= FULL_READ_EVERY_MS))
      list.suspect ??= "routine";
  }
  run.listsSeen = true;
}

function phasesOf(zone: Zone): Phase[] {
  // A zone that left a higher plan, or the config, may still hold a rate-limit rule of ours.
  const known = zone.rulesets[RATE_LIMIT_PHASE];
  const mayHaveOne =
    PLAN_LIMITS[zone.plan ?? "free"].rateLimitRules > 0 ||
    !known ||
    known.readAtMs === 0 ||
    known.rules.some((rule) => rule.tier);
  return mayHaveOne ? [CUSTOM_PHASE, RATE_LIMIT_PHASE] : [CUSTOM_PHASE];
}

/** Reads one ruleset that is unknown or out of date. False when there is none. */
export async function readDueRuleset(context: Context): Promise<boolean> {
  const since = trustedSinceMs(context);
  for (const zone of context.memory.account.zones.filter((zone) => zone.id !== null && !zone.fault)) {
    const phase = phasesOf(zone).find((phase) => (zone.rulesets[phase]?.readAtMs ?? 0) < since);
    if (!phase) continue;
    await readRuleset(context, zone, phase);
    return true;
  }
  return false;
}

export async function readRuleset(context: Context, zone: Zone, phase: Phase): Promise<void> {
  await attemptInZone(context, zone, "read the rules", async () => {
    const before = zone.rulesets[phase];
    const after = toRuleset(await context.api.entryPoint(zone.id ?? "", phase), phase, context.config, context.now);
    zone.rulesets[phase] = after;
    if (zone.role === "watched" && ourRules(zone).length > 0) zone.role = "leaving";
    for (const rule of before?.readAtMs ? before.rules : []) {
      if (!rule.tier) continue;
      const now = after.rules.find((other) => other.tier === rule.tier);
      // Switching a rule off or on is the user's right, and no drift.
      if (now?.tier && definitionOf({ ...now, enabled: rule.enabled }) === definitionOf(rule)) continue;
      context.memory.drift.push(`Our ${rule.tier} rule in ${zone.name} was ${now ? "changed" : "deleted"}.`);
    }
  });
}
