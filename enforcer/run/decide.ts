// Chooses the data to enforce, stores the target made from it, and holds a target that changes too much.
import type { Source } from "../../shared/api/receipt.ts";
import { delta } from "../../shared/ip/entries.ts";
import { DAY_MS, isoTime } from "../../shared/time.ts";
import { stateLost } from "../report/problems.ts";
import { KEYS } from "../state/keys.ts";
import type { Dataset, Memory } from "../state/memory.ts";
import { bansByTier } from "../state/overrides.ts";
import type { State } from "../state/state.ts";
import { fromTiers } from "../state/tables.ts";
import { areWithin, type Danger, describeHold, findDangers, findGradedDangers } from "../target/hold.ts";
import { withoutBans } from "../target/standby.ts";
import type { Context } from "./context.ts";
import { type Made, makeTarget } from "./make-target.ts";
import { entriesInForce, layoutOf } from "./situation.ts";

/** Addresses pass to innocent owners, so older data may keep an entry in force but never add one. */
const MAX_CACHE_AGE_MS = DAY_MS;

/** Has no `await`, so the target matches the allows and bans of one moment. */
export function decide(context: Context): void {
  const { state, memory, run } = context;
  run.phase = context.isDry ? "report" : "apply";
  if (!context.isPlan) noteDeskSeen(state);
  if (!memory.established && !context.isDry && !mayGoOnWithoutState(context)) return;

  // What a first run finds at Cloudflare was in force before it, whoever put it there.
  if (!memory.decision && !context.isDry) state.tables.set(KEYS.inForce, fromTiers(entriesInForce(state)));
  const { latest, accepted } = memory;
  const source = sourceOf(context);
  const fresh = source === "collector" && latest?.id !== accepted?.id ? latest : undefined;
  const made = fresh && makeTarget(state, source, fresh);
  const hold = fresh && made && holdFor(context, fresh, made);
  if (context.isPlan) {
    context.preview = {
      source,
      hold: source === "collector" && memory.established ? hold : memory.hold,
      dataset: fresh ?? accepted,
      target: (made ?? makeTarget(state, source, accepted)).target,
    };
    return;
  }
  // While the collector cannot be read, nobody can tell whether the cause of a hold has passed.
  if (source === "collector" || source === "rollback") memory.hold = hold;
  if (source === "collector" && latest && !hold) accept(context, latest);
  if (hold) storeTarget(context, "held");
  else storeTarget(context, source, made);
}

export function noteDeskSeen({ memory, desk }: State): void {
  memory.seenRevision = desk.now.revision;
}

function sourceOf({ state, memory, now }: Context): Source["kind"] {
  if (state.desk.now.pin) return "rollback";
  if (memory.latest && !memory.readFailure) return "collector";
  return memory.accepted && now - memory.accepted.confirmedAtMs < MAX_CACHE_AGE_MS ? "cache" : "emergency";
}

/** With the same inputs the stored target stands: an idle run makes none, and drift is repaired to the same entries. */
function storeTarget({ state, memory, config, run }: Context, source: Source["kind"], made?: Made): void {
  const { revision } = state.desk.now;
  const { allow, thresholds, emergency } = config;
  const gradedKey = JSON.stringify([
    memory.accepted?.id,
    memory.allowedId,
    revision,
    allow,
    thresholds,
    emergency,
    source === "emergency",
  ]);
  const layout = JSON.stringify(layoutOf(state));
  const { decision } = memory;
  if (decision?.gradedKey === gradedKey && decision.layout === layout && decision.source === source) return;
  const { target, graded, extent } = made ?? makeTarget(state, source, memory.accepted);
  if (source === "emergency") memory.emergencyUsed = [...new Set([...(memory.emergencyUsed ?? []), ...emergency])];
  state.tables.set(KEYS.target, fromTiers(target));
  if (decision?.gradedKey !== gradedKey) state.tables.set(KEYS.graded, fromTiers(graded()));
  memory.decision = { layout, gradedKey, source, extent, revision, urgency: state.desk.now.urgency };
  run.attempts = {};
  state.save();
}

function accept({ state, memory, config, run }: Context, latest: Dataset): void {
  const { accepted } = memory;
  if (accepted && accepted.id !== latest.id) {
    state.history.recordRows(run.id, delta(state.rowsOf(accepted)[0], state.rowsOf(latest)[0]));
    state.tables.delete(KEYS.rows(accepted.id));
  }
  memory.accepted = { ...latest, thresholds: config.thresholds };
}

function isChangeExpected({ memory, ports }: State, latest: Dataset): boolean {
  const { accepted } = memory;
  return (
    !accepted ||
    accepted.configId !== latest.configId ||
    JSON.stringify(accepted.thresholds) !== JSON.stringify(ports.config.thresholds) ||
    latest.loadedFeeds.some((feed) => !accepted.loadedFeeds.includes(feed))
  );
}

function dangersOf(state: State, { target, extent }: Made): Danger[] {
  const bans = bansByTier([...state.overrides.all, ...state.overrides.ended]);
  const atWaf = findDangers(withoutBans(entriesInForce(state), bans), withoutBans(target, bans), state.untouchable);
  const before = state.memory.decision?.extent;
  const looksFurther = before && !atWaf.some(({ kind }) => kind === "growth");
  return looksFurther ? [...atWaf, ...findGradedDangers(before, extent)] : atWaf;
}

function holdFor({ state, memory, config, run, now, isPlan }: Context, latest: Dataset, made: Made): Memory["hold"] {
  if (isChangeExpected(state, latest) || state.desk.now.uninstalled) return undefined;
  const { hold } = memory;
  const { revision, approval } = state.desk.now;
  // A hold is judged again only on new inputs. Our own writes since, which move its numbers, must not end it.
  const inputs = JSON.stringify([latest.id, memory.allowedId, config.allow, revision, approval?.id, layoutOf(state)]);
  if (hold?.inputs === inputs) return hold;
  const dangers = dangersOf(state, made);
  const [first] = dangers;
  if (!first || isApproved(state, dangers)) return undefined;
  // A hold keeps its name only while its numbers stay close, so that an approval is for what the operator saw.
  const same = hold && areWithin(dangers, hold.dangers) ? hold : undefined;
  const id = same?.id ?? `hold-${run.id}`;
  return {
    ...first,
    id,
    since: same?.since ?? isoTime(now),
    message: describeHold(same || !isPlan ? id : undefined, dangers),
    dangers: same?.dangers ?? dangers,
    inputs,
  };
}

function isApproved({ desk, memory }: State, dangers: readonly Danger[]): boolean {
  const { approval } = desk.now;
  return approval !== null && approval.id !== memory.spentApproval && areWithin(dangers, approval.dangers);
}

/** Our lists exist, yet neither store remembers making them: allows and a pause may have been lost with the rest. */
function mayGoOnWithoutState({ state, memory, run, now }: Context): boolean {
  if (!run.listsSeen) return false;
  const id = memory.hold?.id ?? `hold-${run.id}`;
  if (state.desk.now.approval?.id === id) {
    Object.assign(memory, { established: true, hold: undefined, spentApproval: id });
    return true;
  }
  memory.hold ??= {
    id,
    kind: "state_lost",
    since: isoTime(now),
    family: null,
    before: 0,
    after: 0,
    message: stateLost(id),
    dangers: [],
  };
  return false;
}
