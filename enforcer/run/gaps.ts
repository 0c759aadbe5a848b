// Gaps that no planned step foresaw. The planner counts the others.
import { AddressSet, overlapping, subtract } from "../../shared/ip/set.ts";
import { TIERS } from "../../shared/tiers.ts";
import { KEYS } from "../state/keys.ts";
import type { Context } from "./context.ts";
import { entriesInForce } from "./situation.ts";

/** A refusal can reshape the account in mid-run, and find room after all for entries that were dropped for want of it. */
export function countGapsOfReplan({ state, run }: Context): void {
  // What a zone that cannot be written still holds inline protects no other zone.
  const writable = state.memory.account.zones.filter((zone) => !zone.fault);
  const inForce = AddressSet.of(...Object.values(entriesInForce(state, writable)));
  const wanted = Object.values(state.tables.tiers(KEYS.target));
  const missing = AddressSet.of(...wanted.map((entries) => subtract(entries, inForce)));
  for (const before of state.tables.get(KEYS.inForce)) run.gaps += overlapping(before, missing).size;
}

export function gapsOfFrozenRule({ state: { tables }, run: { frozenTier } }: Context): number {
  if (!frozenTier) return 0;
  const target = tables.tiers(KEYS.target);
  const elsewhere = AddressSet.of(...TIERS.filter((tier) => tier !== frozenTier).map((tier) => target[tier]));
  return overlapping(tables.tiers(KEYS.inForce)[frozenTier], elsewhere).size;
}
