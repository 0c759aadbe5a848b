// Compares the account with the model.
import { ACTIONS, RESERVE, TIER_NAMES } from "./model.ts";
import { itemCount, membersOf } from "./view.ts";

/** A rule keeps 1,000 of its 4,000 characters free, and the last entry may not fit. */
const FULL_RULE_CHARS = 2950;
const LONGEST_MEMBER_CHARS = 22;

/** A ban that covers feed entries frees the room that they were given, which stays unused. */
function isOutOfRoom({ model, universe }, view, zone, rank) {
  const banned = universe.withinAny(model.bans.map(({ ip }) => ip));
  const tier = TIER_NAMES[rank];
  const rule = view.rules.find((rule) => rule.zone === zone && rule.description.includes(`:${tier}]`));
  const { inline } = membersOf(rule);
  if (inline.length > 0) return inline.join(" ").length >= FULL_RULE_CHARS - banned.size * LONGEST_MEMBER_CHARS;

  const weakerItems = TIER_NAMES.slice(1, rank).flatMap((weaker) => view.lists[`threat_${weaker}`] ?? []);
  const isFilledByScore = [...universe.withinAny(weakerItems)].every((ip) => banned.has(ip));
  return rule && isFilledByScore && itemCount(view) >= model.room.items - RESERVE - banned.size;
}

/** The first way in which the account is not as it should be. */
export function shortfallOf(simulation, view) {
  const { model } = simulation;
  const grades = model.grades();
  for (const [zone, verdicts] of Object.entries(view.edge)) {
    if (!model.config.zones.includes(zone) && view.rules.some((rule) => rule.zone === zone)) {
      return `${zone} has left the config, and still has a rule of ours`;
    }
    const weakest = model.weakestIn(zone);
    for (const [ip, grade] of grades) {
      const wanted = grade >= weakest ? grade : 0;
      const actual = verdicts.get(ip);
      if (actual === wanted) continue;
      if (actual < wanted && (model.isUnforeseeable(zone) || isOutOfRoom(simulation, view, zone, wanted))) continue;
      return `${ip} gets ${ACTIONS[actual]} in ${zone}, and should get ${ACTIONS[wanted]}`;
    }
  }
  return undefined;
}
