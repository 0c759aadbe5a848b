// Counts every row that was read exactly once, by what became of it.
import type { RowCounts } from "../../shared/api/receipt.ts";
import { contains, type Prefix } from "../../shared/ip/prefix.ts";
import { AddressSet, subtract } from "../../shared/ip/set.ts";
import { SPECIAL_SPACE } from "../../shared/ip/special.ts";
import { PrefixTable } from "../../shared/ip/table.ts";
import { type ByTier, byTier, gradeOf, strongerThan } from "../../shared/tiers.ts";
import type { Method } from "../account/layout.ts";
import type { Tiers } from "../target/grade.ts";

export interface Tally {
  rows: RowCounts;
  tiers: ByTier<{ rows: number; notEnforced: number; noRoom: number }>;
}

export interface TallyInput {
  read: number;
  invalid: number;
  rows: PrefixTable;
  whitelisted: number;
  thresholds: ByTier<number>;
  untouchable: AddressSet;
  inForce: Tiers;
  target: Tiers;
  method: ByTier<Method>;
}

/** For each tier, the addresses that it or a stronger tier holds. */
function atLeast(tiers: Tiers): ByTier<AddressSet> {
  return byTier((tier) => AddressSet.of(tiers[tier], ...strongerThan(tier).map((stronger) => tiers[stronger])));
}

export function tallyRows({
  read,
  invalid,
  rows,
  whitelisted,
  thresholds,
  untouchable,
  inForce,
  target,
  method,
}: TallyInput): Tally {
  const counts: RowCounts = {
    read,
    enforced: 0,
    // A repeat of another row is covered by it.
    covered: read - invalid - whitelisted - rows.size,
    allowed: whitelisted,
    special_purpose: 0,
    invalid,
    log_only: 0,
    no_room: 0,
    tier_not_available: 0,
    not_written: 0,
  };
  const tiers = byTier(() => ({ rows: 0, notEnforced: 0, noRoom: 0 }));
  const held = atLeast(inForce);
  const planned = target === inForce ? held : atLeast(target);
  const heldByStronger = { block: AddressSet.empty, challenge: held.block, rate_limit: held.challenge };
  const lastEnforced: Partial<ByTier<Prefix>> = {};

  for (let index = 0; index < rows.size; index++) {
    const row = rows.at(index);
    const protection = untouchable.relation(row);
    const tier = gradeOf(rows.valueAt(index), thresholds);
    if (protection === "inside") counts[SPECIAL_SPACE.covers(row) ? "special_purpose" : "allowed"]++;
    else if (tier === "log_only") counts.log_only++;
    else {
      const pieces = protection === "partly" ? [...subtract(PrefixTable.of([row]), untouchable)] : undefined;
      const tierCounts = tiers[tier];
      tierCounts.rows++;
      if (coversRow(held[tier], row, pieces)) {
        const outer = lastEnforced[tier];
        const isCovered = (outer && contains(outer, row)) || coversRow(heldByStronger[tier], row, pieces);
        counts[isCovered ? "covered" : "enforced"]++;
        if (!isCovered) lastEnforced[tier] = row;
        continue;
      }
      tierCounts.notEnforced++;
      if (coversRow(planned[tier], row, pieces)) counts.not_written++;
      else if (method[tier] === "guard_only") counts.tier_not_available++;
      else {
        counts.no_room++;
        tierCounts.noRoom++;
      }
    }
  }
  return { rows: counts, tiers };
}

/** A row with an allowed part is whole when the rest of it, its `pieces`, is. */
function coversRow(set: AddressSet, row: Prefix, pieces: Prefix[] | undefined): boolean {
  return pieces ? pieces.every((piece) => set.covers(piece)) : set.covers(row);
}
