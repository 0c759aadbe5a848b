// Promises 3 to 5: health is true, other people's things are untouched, and an idle run writes nothing.
import { HOUR } from "../../support/world.ts";
import { shortfallOf } from "../desired.ts";
import { isTheirsTheSame, itemCount } from "../view.ts";

export class HealthIsTrue {
  promise = 3;

  constructor(readonly simulation) {}

  finished(receipt, { view, isCurrent, afterFailedRead }) {
    if (receipt.status !== "healthy") return undefined;
    const claim = `run ${receipt.run} is healthy`;
    if (afterFailedRead) return `${claim}, although the collector could not be read`;
    if (!isCurrent) return undefined;
    const shortfall = shortfallOf(this.simulation, view);
    if (shortfall) return `${claim}, although ${shortfall}`;
    const [reported, held] = [receipt.quota.items_ours, itemCount(view)];
    return reported === held ? undefined : `${claim} and reports ${reported} items, but our lists hold ${held}`;
  }

  heartbeat({ status, run }) {
    return status === "healthy" ? undefined : `run ${run} is ${status}, and called the heartbeat`;
  }
}

export class TheirsIsUntouched {
  promise = 4;

  constructor(readonly simulation) {}

  changed(before, after, isLate) {
    if (!isTheirsTheSame(before, after)) return "someone else's list or rule was changed or moved";
    const { switchedOff } = this.simulation.model;
    const revived = after.rules.find(({ zone, id, enabled }) => enabled && switchedOff.get(zone) === id);
    // An edit that is on its way when the user switches the rule off cannot be called back.
    if (revived && isLate) switchedOff.delete(revived.zone);
    return revived && !isLate && `a rule that the user switched off in ${revived.zone} is on again`;
  }
}

/** What a run may report and still have nothing left to write. */
const LASTING_PROBLEMS = [
  "paused",
  "rolled_back",
  "uninstalled",
  "held",
  "nothing_enforced",
  "rule_switched_off",
  "no_rule_slot",
  "bans_limited",
  "feed_quarantined",
  "feed_failing",
  "not_learning",
  "rule_refused",
  "policy_no_room",
];

export class IdleRunsWriteNothing {
  promise = 5;
  #quiet;

  constructor(readonly simulation) {}

  finished({ run, problems }, { isCurrent }) {
    const { model, world } = this.simulation;
    if (!isCurrent || !problems.every(({ code }) => LASTING_PROBLEMS.includes(code))) return;
    // A limit that was learned from a refusal is tried again when it lapses.
    const lapses = Object.values(world.engine.state.waf.record.account.learnedLimits).map(({ untilMs }) => untilMs);
    // So is the deletion of an empty list, which a back-off puts off without degrading the run.
    const { listBackoff, account } = world.engine.state.waf.record;
    if (listBackoff?.untilMs > world.now) lapses.push(listBackoff.untilMs);
    // An exception for what a lost request may still add goes once that request can no longer arrive.
    lapses.push(...Object.values(account.lists).flatMap(({ lateUntilMs }) => lateUntilMs ?? []));
    this.#quiet = { run, version: model.version, until: Math.min(...lapses) };
  }

  /** An earlier write whose reply was lost may land after the run, and what it brings may no longer be wanted. */
  changed(before, after) {
    if (this.#quiet && JSON.stringify(before.lists) !== JSON.stringify(after.lists)) this.#quiet = undefined;
  }

  sent({ method, path }) {
    const { model, world } = this.simulation;
    if (this.#quiet?.version !== model.version || world.now >= this.#quiet.until) return undefined;
    return `${method} ${path} was sent, and nothing has changed since run ${this.#quiet.run} finished its work`;
  }
}

const MAX_RETRIES_AN_HOUR = 30;

export class RetriesBackOff {
  promise = "retries back off";
  #version;
  #times = [];

  constructor(readonly simulation) {}

  finished({ run, trigger }) {
    const { model, world } = this.simulation;
    if (trigger !== "retry") return undefined;
    const recent = this.#version === model.version ? this.#times.filter((time) => time > world.now - HOUR) : [];
    [this.#version, this.#times] = [model.version, [...recent, world.now]];
    return recent.length < MAX_RETRIES_AN_HOUR ? undefined : `run ${run} follows ${recent.length} retries in an hour`;
  }
}
