import type { Source } from "../../shared/api/receipt.ts";
import { AddressSet, subtract } from "../../shared/ip/set.ts";
import { PrefixTable } from "../../shared/ip/table.ts";
import { BAN_RESERVE } from "../account/layout.ts";
import { KEYS } from "../state/keys.ts";
import type { Dataset } from "../state/memory.ts";
import { bansByTier, prefixesOf } from "../state/overrides.ts";
import type { State } from "../state/state.ts";
import { toTiers } from "../state/tables.ts";
import { combine, grade, protect, type Tiers, wholeSet } from "../target/grade.ts";
import { type Extent, extentOf } from "../target/hold.ts";
import { displacedBy, rankAsKept, withoutBans } from "../target/standby.ts";
import { fitToAccount, type Wishes } from "../target/target.ts";
import { entriesInForce, layoutOf } from "./situation.ts";

export interface Made {
  target: Tiers;
  /** The whole graded set with the bans, for guard() and the exports. */
  graded(): Tiers;
  /** Of that set, less the bans. */
  extent: Extent;
}

/** What a rollback pinned: that run's entries, and its rows. Undefined if they were lost with the storage. */
export function pinnedBy({ tables }: State): { entries: Tiers; rows: PrefixTable } | undefined {
  const pinned = tables.get(KEYS.pinned);
  return pinned[3] && { entries: toTiers(pinned), rows: pinned[3] };
}

/** Emergency entries that were put in force and have left the config since. They go even while the outage lasts. */
function withdrawnEmergency({ memory, ports }: State): AddressSet {
  return AddressSet.of(
    subtract(PrefixTable.parse(memory.emergencyUsed ?? []), AddressSet.parse(ports.config.emergency)),
  );
}

/** Grades, protects and fits. Allows and bans apply whatever the source. */
export function makeTarget(state: State, source: Source["kind"], dataset: Dataset | undefined): Made {
  const { config } = state.ports;
  const { untouchable, overrides } = state;
  const pinned = source === "rollback" ? pinnedBy(state) : undefined;
  const rows = pinned?.rows ?? state.rowsOf(dataset)[0];
  const inForce = entriesInForce(state);
  const bans = protect(bansByTier(overrides.all), untouchable);
  let graded = protect(grade(rows, state.thresholds), untouchable);
  let wishes: Wishes = { candidates: graded, bans, reserve: BAN_RESERVE };

  if (source !== "collector") {
    const { all, ended } = overrides;
    const withdrawn = withdrawnEmergency(state);
    const fromFeeds = pinned?.entries ?? withoutBans(inForce, bansByTier([...all, ...ended]));
    const standing = { ...fromFeeds, block: subtract(fromFeeds.block, withdrawn) };
    const kept = protect(rankAsKept(standing, rows), untouchable);
    // Recent data may fill free room. Old data only gives back what a ban or an allow had taken the place of.
    const isRecent = source === "cache" || source === "held";
    const lifted = AddressSet.of(prefixesOf(pinned ? [] : ended), withdrawn.prefixes);
    const extra = isRecent ? graded : displacedBy(graded, lifted);
    wishes = { ...wishes, kept, candidates: combine(kept, extra) };
    if (!dataset && !pinned) graded = protect(standing, untouchable);
  }
  if (source === "emergency") {
    // Like bans, these use the reserve, so that they push nothing out.
    const emergency = protect(toTiers([PrefixTable.parse(config.emergency, config.thresholds.block)]), untouchable);
    wishes = { ...wishes, reserve: 0, candidates: combine(wishes.candidates, emergency) };
    graded = combine(graded, emergency);
  }
  return {
    target: fitToAccount(wishes, layoutOf(state), inForce),
    graded: () => wholeSet(combine(graded, bans)),
    extent: extentOf(graded),
  };
}
