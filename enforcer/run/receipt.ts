import type { Problem, Receipt } from "../../shared/api/receipt.ts";
import { type Delta, without } from "../../shared/ip/entries.ts";
import { PrefixTable } from "../../shared/ip/table.ts";
import { type ByTier, byTier, TIERS } from "../../shared/tiers.ts";
import { isoTime } from "../../shared/time.ts";
import { accountLimits } from "../account/layout.ts";
import { isStillLeaving, itemsOfOurs } from "../account/model.ts";
import { listName } from "../account/ownership.ts";
import { previewRuleChanges } from "../plan/preview.ts";
import type { Situation } from "../plan/situation.ts";
import { expressionsToPaste } from "../report/findings.ts";
import { feedNotes, operatorNotes, tierNotes } from "../report/shortfalls.ts";
import { type Tally, tallyRows } from "../report/tally.ts";
import { reportZone, zoneNotes } from "../report/zones.ts";
import { validRows } from "../source/cache.ts";
import { KEYS } from "../state/keys.ts";
import type { Dataset } from "../state/memory.ts";
import { bansByTier } from "../state/overrides.ts";
import { protect, type Tiers } from "../target/grade.ts";
import { affordableChanges } from "./apply.ts";
import { assess } from "./assess.ts";
import type { Context } from "./context.ts";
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

export function buildReceipt(context: Context): Result {
  const { state, memory, run, config, isDry } = context;
  const { account, decision } = memory;
  const isDecided = context.preview ?? (decision && (memory.established || isDry));
  const source = context.preview?.source ?? (isDecided && decision ? decision.source : "none");
  const dataset =
    source === "none" || source === "emergency" ? undefined : (context.preview?.dataset ?? memory.accepted);
  const target = context.preview?.target ?? state.tables.tiers(KEYS.target);
  const hold = context.isPlan
    ? (context.preview?.hold ?? (source === "collector" && memory.established ? undefined : memory.hold))
    : memory.hold;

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
  const limits = accountLimits(account);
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
    source: {
      kind: source,
      snapshot: dataset?.snapshot ?? null,
      as_of: dataset ? isoTime(asOfMs(context, dataset)) : null,
    },
    feeds: memory.feeds.map(({ name, kind, state, entries, too_wide }) => ({ name, kind, state, entries, too_wide })),
    rows: tally.rows,
    invalid_reasons: dataset?.invalid ?? {},
    tiers: byTier((tier) => ({
      method: layout.method[tier],
      list: layout.method[tier] === "list" ? (account.lists[tier]?.name ?? listName(config, tier)) : null,
      rows: tally.tiers[tier].rows,
      guard_only: tally.tiers[tier].notEnforced,
      entries: entries[tier].size,
      added: changes[tier].added.size,
      removed: changes[tier].removed.size,
    })),
    quota: memory.surveyedWith
      ? {
          plan: account.plan,
          items: limits.items,
          items_ours: isDry
            ? TIERS.reduce((count, tier) => count + (layout.method[tier] === "list" ? target[tier].size : 0), 0)
            : itemsOfOurs(account),
          items_others: account.others.items,
          lists: limits.lists,
          lists_ours: isDry
            ? TIERS.filter((tier) => layout.method[tier] === "list").length
            : Object.keys(account.lists).length,
          lists_others: account.others.lists,
        }
      : null,
    zones,
    expressions: memory.surveyedWith ? expressionsToPaste(situation) : [],
    rule_changes: isDry ? previewRuleChanges(situation) : run.ruleChanges,
    writes: run.writes,
    item_changes: run.itemChanges,
    gaps: run.gaps,
    bans: state.overrides.bans.length,
    allows: state.overrides.allows.length,
    hold: hold
      ? {
          id: hold.id,
          kind: hold.kind,
          since: hold.since,
          family: hold.family,
          before: hold.before,
          after: hold.after,
          message: hold.message,
        }
      : null,
    retry_at: null,
    notes: [
      ...drift,
      ...(memory.surveyedWith && !state.desk.now.uninstalled
        ? [...tierNotes(tally, situation), ...operatorNotes(bans, run.gaps, situation)]
        : []),
      ...ownZones.flatMap((zone) => zoneNotes(zone, situation)),
      ...feedNotes(memory.feeds, dataset?.invalid ?? {}),
    ],
  };
  return { receipt, inForce, changes };
}

/** Data that is set aside on purpose, by a hold or a rollback, is not stale while the collector still answers. */
function asOfMs({ memory }: Context, dataset: Dataset): number {
  return memory.readFailure ? dataset.confirmedAtMs : (memory.latest ?? dataset).confirmedAtMs;
}

/** A pass over every row, so an idle run takes the last one's. */
function tallyOf(
  context: Context,
  dataset: Dataset | undefined,
  { target, layout }: Situation,
  entries: Tiers,
  hasChanged: boolean,
): Tally {
  const { state, memory, config, isDry } = context;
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
    thresholds: config.thresholds,
    untouchable: state.untouchable,
    inForce: entries,
    target,
    method: layout.method,
  });
  if (!isDry) memory.tally = { ...tally, key };
  return tally;
}
