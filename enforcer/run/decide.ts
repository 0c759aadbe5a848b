// Chooses the data to enforce, has policy/ and placement/ make a target of it, and stores that or holds it.
import type { Source } from "../../shared/api/receipt.ts";
import { fingerprint } from "../../shared/hash.ts";
import { sameEntries, union } from "../../shared/ip/entries.ts";
import { type ByTier, TIERS } from "../../shared/tiers.ts";
import { DAY_MS } from "../../shared/time.ts";
import { DONE, hasIntake, type Outcome, type Turn } from "../stage.ts";
import type { State } from "../state.ts";
import { KEYS } from "../storage/keys.ts";
import { fromTiers, saveTables } from "../storage/tables.ts";
import { countGapsOfReplan } from "../waf/gaps.ts";
import { holdFor, mayGoOnWithoutState } from "./judge.ts";
import { type Made, makeTarget } from "./make-target.ts";
import type { RunsRecord } from "./record.ts";

/** Addresses pass to innocent owners, so older data may keep an entry in force but never add one. */
const MAX_CACHE_AGE_MS = DAY_MS;

/** Has no `await`, so the target matches the allows and bans of one moment. */
export function decide(state: State, runs: RunsRecord, turn: Turn): Outcome {
  decideOrHold(state, runs, turn);
  state.waf.record.progress.isUndecided = undefined;
  return DONE;
}

function hasWrittenToTarget({ waf: { record } }: State): boolean {
  return record.progress.writes > 0 && !record.progress.isUndecided;
}

function decideOrHold(state: State, runs: RunsRecord, turn: Turn): void {
  const { policy, intake } = state;
  const { revision, established } = state.operator.controls.asked;
  if (!turn.isPlan) runs.seenRevision = revision;
  if (!established && !turn.isDry && !mayGoOnWithoutState(state, turn)) return;
  if (!turn.isDry) noteFound(state);

  const { latest, accepted } = intake.record;
  const source = sourceOf(state, turn);
  if (source !== "collector" || !latest) {
    // Nobody can tell whether the cause of a hold has passed, so it stays.
    storeTarget(state, turn, source === "cache" && policy.hold ? "held" : source);
    return;
  }
  const { thresholds } = state.ports.config;
  // New thresholds could hide what is wrong with held data, so they are parted from it while it is judged.
  const judgedBy = (policy.hold && accepted?.thresholds) || thresholds;
  let made: Made | undefined;
  const make = (): Made => {
    made = makeTarget(state, source, latest, judgedBy);
    return made;
  };
  const hold = latest.id === accepted?.id ? undefined : holdFor(state, turn, latest, make);
  if (established || !turn.isPlan) policy.hold = hold;
  // A plan shows what an approval would let through.
  if (hold && !turn.isPlan) storeTarget(state, turn, "held");
  else {
    const change = intake.accept(latest, thresholds);
    if (change && !turn.isPlan) state.history.recordRows(turn.run.id, change);
    storeTarget(state, turn, source, fingerprint(judgedBy) === fingerprint(thresholds) ? made : undefined);
  }
}

/** Keeps what the run found in force, so that its receipt can list what it put right. */
function noteFound(state: State): void {
  const { policy, tables, waf } = state;
  if (hasWrittenToTarget(state) || (policy.decision && waf.record.drift.length === 0)) return;
  const [found, left] = [waf.entriesInForce(), tables.tiers(KEYS.inForce)];
  // What a first run finds at Cloudflare was in force before it, whoever put it there.
  if (!policy.decision) tables.set(KEYS.inForce, fromTiers(found));
  else if (!TIERS.every((tier) => sameEntries(found[tier], left[tier])))
    saveTables(waf.ports.store, KEYS.found, fromTiers(found));
}

function sourceOf({ operator, intake }: State, { now }: Turn): Source["kind"] {
  const { latest, accepted, readFailure } = intake.record;
  if (operator.controls.asked.pin) return "rollback";
  if (latest && !readFailure) return "collector";
  return accepted && now - accepted.confirmedAtMs < MAX_CACHE_AGE_MS ? "cache" : "emergency";
}

function thresholdsFor(state: State, source: Source["kind"]): ByTier<number> {
  const { pin } = state.operator.controls.asked;
  if (pin) return pin.thresholds;
  if (source !== "held") return state.ports.config.thresholds;
  return state.policy.decision?.thresholds ?? state.intake.record.accepted?.thresholds ?? state.ports.config.thresholds;
}

/** With the same inputs the stored target stands: an idle run makes none, and drift is repaired to the same entries. */
function storeTarget(state: State, turn: Turn, source: Source["kind"], made?: Made): void {
  const { policy, tables, waf } = state;
  const { accepted, allowedId } = state.intake.record;
  const { revision, urgency } = state.operator.controls.asked;
  const thresholds = thresholdsFor(state, source);
  // At once, or a hold that came before every write had landed would go back to these rows.
  if (!state.isPinInUse(source)) tables.delete(KEYS.pinned);
  const site = state.traffic.inputs;
  const gradedKey = fingerprint([
    state.configKey,
    accepted?.id,
    allowedId,
    revision,
    source,
    thresholds,
    site.learnedKey,
  ]);
  const keys = { gradedKey, layout: fingerprint(state.layout), siteKey: site.key };
  const { decision } = policy;
  if (decision?.gradedKey === gradedKey && decision.layout === keys.layout && decision.siteKey === site.key) return;
  const { target, graded, extent, banRoom, wishes, onlyLearned } =
    made ?? makeTarget(state, source, accepted, thresholds);
  const { emergency } = state.ports.config;
  if (source === "emergency") policy.emergencyUsed = [...new Set([...(policy.emergencyUsed ?? []), ...emergency])];
  if (wishes.learned.size > 0) tables.set(KEYS.learnedUsed, [union(wishes.learned, ...tables.get(KEYS.learnedUsed))]);
  tables.set(KEYS.target, [...fromTiers(target), ...(onlyLearned.size > 0 ? [onlyLearned] : [])]);
  if (decision?.gradedKey !== gradedKey) tables.set(KEYS.graded, fromTiers(graded()));
  policy.decision = { ...keys, source, thresholds, extent, banRoom, revision, urgency };
  const { progress } = waf.record;
  progress.attempts = {};
  const isReplan = hasWrittenToTarget(state) && decision?.layout !== keys.layout;
  if (isReplan) countGapsOfReplan(waf, tables.tiers(KEYS.inForce), target);
  // What a quick run has seen so far is cheap to see again.
  if (isReplan || hasIntake(turn.run)) turn.checkpoint();
  else state.save([KEYS.requests, KEYS.run, KEYS.waf]);
}
