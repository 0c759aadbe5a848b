// Promise 1: an allowed address is never enforced, and its release goes first.
import { unsparedForRoom } from "../desired.ts";
import { policyCases } from "../site.ts";
import { differences, isItemWrite, membersOf } from "../view.ts";

/** The problems that rule out every write. */
const NO_WRITES = ["bad_token", "api_rate_limited"];

export class Allows {
  promise = 1;

  constructor(readonly simulation) {}

  accepted(write, before, after) {
    const { universe, model, sight } = this.simulation;
    const { allowed, method, path } = write;
    const sent = isItemWrite(write) && method !== "DELETE" ? JSON.parse(write.body).map(({ ip }) => ip) : [];
    const listed = [...universe.withinAny(sent)].find((ip) => allowed.has(ip));
    if (listed) return `${method} ${path} lists ${listed}, which is allowed`;
    for (const { zone, ip, was, now } of differences(before, after)) {
      if (now > was && was === 0 && allowed.has(ip) && !write.isHidden(zone, ip))
        return `${method} ${path} enforces ${ip} in ${zone}, which is allowed`;
    }

    if (this.#isReleaseOrPause(write, before, after)) return undefined;
    for (const zone of Object.keys(model.plans).filter((zone) => sight.isWritable(zone))) {
      const waiting = [...allowed].find((ip) => write.view.edge[zone].get(ip) > 0 && !write.isHidden(zone, ip));
      if (waiting) return `${method} ${path} was written while ${waiting}, which is allowed, was enforced in ${zone}`;
    }
    return undefined;
  }

  /** Whatever becomes of the lists, a run that can write a zone's rules leaves no allowed address enforced there. */
  finished(receipt, { view, allowedAtStart }) {
    const { run, problems, hold } = receipt;
    const { model, sight, world } = this.simulation;
    if (hold?.kind === "state_lost" || problems.some(({ code }) => NO_WRITES.includes(code))) return undefined;
    const [isHidden, allowed] = [sight.blindSpots(), model.knownAllowed];
    for (const zone of Object.keys(model.plans).filter((zone) => sight.isWritable(zone))) {
      const left = [...allowedAtStart].find((ip) => allowed.has(ip) && view.edge[zone].get(ip) && !isHidden(zone, ip));
      if (left) return `run ${run} ended with ${left}, which is allowed, still enforced in ${zone}`;
      const unspared = unsparedForRoom(model, receipt, view, zone);
      const spared = model.hasPolicies
        ? [...allowedAtStart].find((ip) => allowed.has(ip) && !isHidden(zone, ip) && !unspared.has(ip))
        : undefined;
      const isStopped = ({ request }) => world.emulator.verdict({ ip: spared, zone, ...request }).action !== "pass";
      const policy = spared && policyCases(model.config, zone).find(isStopped);
      if (policy) return `run ${run} ended with ${spared}, which is allowed, stopped by "${policy.name}" in ${zone}`;
    }
    return undefined;
  }

  #isReleaseOrPause(write, before, after) {
    const allowedIn = (prefixes) =>
      [...this.simulation.universe.withinAny(prefixes)].filter((ip) => write.mayBeAllowed.has(ip));
    // A replacement removes what the enforcer took the list to hold, which someone may have removed unseen.
    if (write.method === "PUT" && allowedIn(write.unseenInList).length > 0) return true;
    if (isItemWrite(write)) return allowedIn(this.simulation.sight.itemsRemovedBy(write, before)).length > 0;
    if (write.removesFrozenRule) return true;
    for (const { ip, was, now } of differences(before, after)) if (now < was && write.mayBeAllowed.has(ip)) return true;
    return before.rules.some((old) => {
      const rule = after.rules.find(({ id }) => id === old.id);
      if (old.enabled && (rule ? !rule.enabled : write.pausedZones.includes(old.zone))) return true;
      const [was, now] = [membersOf(old), membersOf(rule)];
      // Policies that did not spare an allowed address release it by going, with their rule or from it.
      const losesPolicies = old.expression.startsWith("(") && !rule?.expression.startsWith("(");
      if (losesPolicies && allowedIn(was.spared).length < write.mayBeAllowed.size) return true;
      // Someone rewrote the rule unseen, so what the enforcer took it to hold is gone from the view.
      const isRewritten = rule?.expression !== old.expression && write.isRuleHidden(old);
      if (isRewritten && (!rule || now.inline.length > 0) && allowedIn(now.inline).length === 0) return true;
      const lacks = (some, others) => allowedIn(some).some((ip) => !allowedIn(others).includes(ip));
      return lacks(now.excepted, was.excepted) || lacks(now.spared, was.spared) || lacks(was.inline, now.inline);
    });
  }
}

/** A request that was given up for lost may still arrive, after its address has been allowed and released. */
export class LateWritesSpareAllows {
  promise = 1;

  constructor(readonly simulation) {}

  enforcedLate(write, zone, ip) {
    const { model, sight } = this.simulation;
    // Cloudflare has no conditional write, so nothing can stop a late edit of a rule from undoing a newer one.
    if (!isItemWrite(write) || !model.knownAllowed.has(ip) || !this.#released.has(ip)) return undefined;
    if (!sight.isWritable(zone) || !write.arrivedInSight) return undefined;
    return `${write.method} ${write.path} arrived late and enforces ${ip} in ${zone}, which is allowed`;
  }

  /** The allows that the last run had every chance to carry out. */
  #released = new Set();

  finished({ problems }, { allowedAtStart }) {
    this.#released = problems.some(({ code }) => code !== "paused") ? new Set() : allowedAtStart;
  }
}
