import { holdSchema, type Problem, type Quota, type Receipt, type Source } from "../../shared/api/receipt.ts";
import { type Delta, without } from "../../shared/ip/entries.ts";
import { PrefixTable } from "../../shared/ip/table.ts";
import { type ByTier, byTier, TIERS } from "../../shared/tiers.ts";
import { isoTime } from "../../shared/time.ts";
import { accountLimits } from "../account/layout.ts";
import { isStillLeaving, itemsOfOurs } from "../account/model.ts";
import { listName } from "../account/ownership.ts";
import { previewRuleChanges } from "../plan/preview.ts";
import type { Situation } from "../plan/situation.ts";
import { expressionsToPaste, unusedTiers } from "../report/findings.ts";
import { exemptionNotes, feedNotes, operatorNotes, tierNotes } from "../report/shortfalls.ts";
import { type Tally, tallyRows } from "../report/tally.ts";
import { reportZone, zoneNotes } from "../report/zones.ts";
import { validRows } from "../source/cache.ts";
import { KEYS } from "../state/keys.ts";
import type { Dataset } from "../state/memory.ts";
import { bansByTier } from "../state/overrides.ts";
import { protect, type Tiers } from "../target/grade.ts";
import { affordableChanges } from "./apply.ts";
import { assess } from "./assess.ts";
import type { Basis, Context } from "./context.ts";
import { gapsOfFrozenRule } from "./gaps.ts";
import { pinnedBy } from "./make-target.ts";
import { entriesInForce, situationOf } from "./situation.ts";

export interface Result {
  receipt: Receipt;
  inForce: Tiers;
  /** Since the last run; in a dry run, from what is in force to the target. */
  changes: ByTier<Delta>;
}

export function hasChanges(changes: ByTier<Delta>): boolean {
  return TIERS.some((tier) => changes[tier].added.size + changes[tier].removed.size > 0);
}

export function changesBetween(before: Tiers, after: Tiers): ByTier<Delta> {
  return byTier((tier) => ({ added: without(after[tier], before[tier]), removed: without(before[tier], after[tier]) }));
}

/** What the run worked from. A run that could not decide, or may not yet, has no source. */
function basisOf({ state, memory, preview, isDry }: Context): Basis {
  const source = (memory.established || isDry) && memory.decision ? memory.decision.source : "none";
  const basis = preview ?? {
    source,
    dataset: memory.accepted,
    target: state.tables.tiers(KEYS.target),
    hold: memory.hold,
  };
  return basis.source === "none" || basis.source === "emergency" ? { ...basis, dataset: undefined } : basis;
}

/** A dry run shows the quota as it would be. */
function quotaOf({ account, layout, target }: Situation, isDry: boolean): Quota {
  const { lists, items } = accountLimits(account);
  const listed = TIERS.filter((tier) => layout.method[tier] === "list");
  return {
    plan: account.plan,
    items,
    items_ours: isDry ? listed.reduce((count, tier) => count + target[tier].size, 0) : itemsOfOurs(account),
    items_others: account.others.items,
    lists,
    lists_ours: isDry ? listed.length : Object.keys(account.lists).length,
    lists_others: account.others.lists,
  };
}

export function buildReceipt(context: Context): Result {
  const { state, memory, run, config, isDry } = context;
  const { account } = memory;
  const { source, dataset, target, hold } = basisOf(context);
  const inForce = entriesInForce(state);
  const entries = isDry ? target : inForce;
  const changes = changesBetween(isDry ? inForce : state.tables.tiers(KEYS.inForce), entries);
  const isThrottled = (memory.listBackoff?.untilMs ?? 0) > context.now;
  const situation = situationOf(state, target, isThrottled ? 0 : affordableChanges(context));
  const { layout } = situation;
  const tally = tallyOf(context, source === "rollback" ? undefined : dataset, situation, entries, hasChanges(changes));
  const ownZones = account.zones.filter((zone) => zone.role === "managed" || isStillLeaving(zone));
  const zones = ownZones.map((zone) => reportZone(zone, situation, isDry));
  const bans = protect(bansByTier(state.overrides.all), state.untouchable);
  const gaps = run.gaps + gapsOfFrozenRule(context);
  const drift: Problem[] = memory.drift.map((message) => ({
    code: "drift",
    message: `${message} Runs put such changes right.`,
  }));

  const receipt: Receipt = {
    run: run.id,
    trigger: run.trigger,
    dry_run: isDry,
    ...assess(context, { source, hold, zones, entries: TIERS.reduce((count, tier) => count + entries[tier].size, 0) }),
    started_at: isoTime(run.startedAtMs),
    finished_at: isoTime(context.now),
    source: { kind: source, ...originOf(context, source, dataset) },
    feeds: memory.feeds.map(({ name, kind, state, entries, too_wide }) => ({ name, kind, state, entries, too_wide })),
    thresholds: state.thresholds,
    rows: tally.rows,
    invalid_reasons: dataset?.invalid ?? {},
    tiers: byTier((tier) => ({
      method: layout.method[tier],
      list: layout.method[tier] === "list" ? (account.lists[tier]?.name ?? listName(config, tier)) : null,
      unused: unusedTiers(account, config).includes(tier),
      rows: tally.tiers[tier].rows,
      guard_only: tally.tiers[tier].notEnforced,
      entries: entries[tier].size,
      added: changes[tier].added.size,
      removed: changes[tier].removed.size,
    })),
    quota: memory.surveyedWith ? quotaOf(situation, isDry) : null,
    zones,
    expressions: memory.surveyedWith ? expressionsToPaste(situation) : [],
    rule_changes: isDry ? previewRuleChanges(situation) : run.ruleChanges,
    writes: run.writes,
    item_changes: run.itemChanges,
    gaps,
    bans: state.overrides.bans.length,
    allows: state.overrides.allows.length,
    hold: hold ? holdSchema.parse(hold) : null,
    retry_at: null,
    notes: [
      ...drift,
      ...(memory.surveyedWith && !state.desk.now.uninstalled
        ? [...tierNotes(tally, situation), ...operatorNotes(bans, gaps, situation)]
        : []),
      ...ownZones.flatMap((zone) => zoneNotes(zone, situation)),
      ...exemptionNotes(config),
      ...feedNotes(memory.feeds, dataset?.invalid ?? {}),
    ],
  };
  return { receipt, inForce, changes };
}

/** Of the data that is enforced, which under a hold or a rollback is not the newest. */
function originOf({ state }: Context, kind: Source["kind"], dataset: Dataset | undefined): Omit<Source, "kind"> {
  if (kind === "rollback") {
    const pinned = state.history.receipt(state.desk.now.pin?.run)?.source;
    return { snapshot: pinned?.snapshot ?? null, as_of: pinned?.as_of ?? null };
  }
  return { snapshot: dataset?.snapshot ?? null, as_of: dataset ? isoTime(dataset.confirmedAtMs) : null };
}

/** A pass over every row, so an idle run takes the last one's. */
function tallyOf(
  context: Context,
  dataset: Dataset | undefined,
  { target, layout }: Situation,
  entries: Tiers,
  hasChanged: boolean,
): Tally {
  const { state, memory, isDry } = context;
  const key = JSON.stringify([memory.decision, dataset?.id, layout.method]);
  if (!isDry && !hasChanged && memory.tally?.key === key) return memory.tally;
  const pinned = state.desk.now.pin ? pinnedBy(state)?.rows : undefined;
  const [rows, whitelisted] = pinned ? [pinned, PrefixTable.empty] : state.rowsOf(dataset);
  const read = dataset?.read ?? rows.size;
  const tally = tallyRows({
    read,
    invalid: dataset ? read - validRows(dataset) : 0,
    rows,
    whitelisted: whitelisted.size,
    thresholds: state.thresholds,
    untouchable: state.untouchable,
    inForce: entries,
    target,
    method: layout.method,
  });
  if (!isDry) memory.tally = { ...tally, key };
  return tally;
}
