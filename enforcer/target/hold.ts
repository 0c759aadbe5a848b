// Stops a plan that changes so much that a broken feed is the likelier cause.
import type { Hold } from "../../shared/api/receipt.ts";
import { FAMILIES } from "../../shared/ip/prefix.ts";
import { AddressSet, notCovered } from "../../shared/ip/set.ts";
import { formatCount } from "../../shared/text.ts";
import type { Tiers } from "./grade.ts";

const SMALLEST_HELD_SET = 100;
const MAX_DROPPED_SHARE = 0.5;
const MAX_GROWTH = 10;
const APPROVAL_TOLERANCE = 0.1;

export type Danger = Pick<Hold, "kind" | "family" | "before" | "after">;

/** Both sides are without bans. An entry that goes because it is now allowed is not dropped. */
export function findDangers(inForce: Tiers, planned: Tiers, untouchable: AddressSet): Danger[] {
  const before = AddressSet.of(...Object.values(inForce));
  const after = AddressSet.of(...Object.values(planned));
  const accountedFor = AddressSet.of(after.prefixes, untouchable.prefixes);
  const dropped = Object.values(inForce).map((entries) => notCovered(entries, accountedFor));

  return FAMILIES.flatMap((family): Danger[] => {
    const entries = Object.values(inForce).reduce((count, table) => count + table.count(family), 0);
    if (entries < SMALLEST_HELD_SET) return [];
    const going = dropped.reduce((count, table) => count + table.count(family), 0);
    const drop: Danger = { kind: "drop", family, before: entries, after: going };
    const growth: Danger = {
      kind: "growth",
      family,
      before: before.addressCount(family),
      after: after.addressCount(family),
    };
    return [
      ...(going > entries * MAX_DROPPED_SHARE ? [drop] : []),
      ...(growth.after >= growth.before * MAX_GROWTH ? [growth] : []),
    ];
  });
}

/** Is each of `dangers` within a tenth of one that is `known`? */
export function areWithin(dangers: readonly Danger[], known: readonly Danger[]): boolean {
  return dangers.every(({ kind, family, after }) =>
    known.some(
      (other) =>
        other.kind === kind &&
        other.family === family &&
        Math.abs(after - other.after) <= other.after * APPROVAL_TOLERANCE,
    ),
  );
}

export function describeHold(id: string, dangers: readonly Danger[]): string {
  const effects = dangers.map(({ kind, family, before, after }) =>
    kind === "drop"
      ? `drop ${formatCount(after)} of the ${formatCount(before)} IPv${family} entries in force (the limit is half)`
      : `grow the ${family === 4 ? "IPv4 addresses" : "IPv6 /64s"} covered from ${formatCount(before)} to ${formatCount(after)} (the limit is ten times)`,
  );
  return `The new data would ${effects.join(", and ")}. It is held, and what is in force stays. See the change with "portcullis plan"; if it is right, run "portcullis approve ${id}".`;
}
