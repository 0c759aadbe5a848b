// One random history: an account, a string of events and runs, and then calm, in which the account must come right.
import { READINGS } from "../../emulator/index.ts";
import { createWorld, HOUR, MINUTE } from "../support/world.ts";
import { shortfallOf } from "./desired.ts";
import { DRIFT_EVENTS, FAULT_EVENTS, FEED_EVENTS, LESSON_MS, OPERATOR_EVENTS } from "./events.ts";
import { Model } from "./model.ts";
import { Random } from "./random.ts";
import { Referee } from "./referee.ts";
import { Sight } from "./sight.ts";
import { STORAGE_EVENTS } from "./storage-events.ts";
import { Universe } from "./universe.ts";
import { wire } from "./wiring.ts";

const EVENTS = { ...FEED_EVENTS, ...OPERATOR_EVENTS, ...FAULT_EVENTS, ...DRIFT_EVENTS, ...STORAGE_EVENTS };
/** These change nothing that should be enforced, so they are no excuse for a write. */
const IDLE_EVENTS = ["fault", "lateWrite", "recover", "busy", "kvDown", "kvLost", "crash"];

// biome-ignore format: a table
export const WEIGHTS = {
  feed: 16, crowd: 4, allowFeed: 2, outage: 3,
  allow: 7, ban: 6, banCrowd: 1, escalate: 1, unallow: 2, unban: 3, pause: 1, resume: 2, rollback: 1, approve: 2, run: 1,
  uninstall: 1, namesake: 1,
  fault: 16, lateWrite: 2, recover: 4, busy: 2, kvDown: 1, kvLost: 1, crash: 1,
  editList: 3, deleteList: 1, editRule: 3, theirRule: 2, theirList: 1, fillQuota: 2, shrinkQuota: 1,
  takeRuleSlots: 1, denyZone: 1, plan: 3, loseStore: 2, loseEverything: 1, redeploy: 1,
};
/** An even mix seldom brings two rare events together, so most histories dwell on a few kinds. */
const THEMES = {
  mixed: {},
  cramped: { banCrowd: 20, escalate: 40, crowd: 20, fault: 30 },
  unconfirmed: { lateWrite: 50, feed: 60, allow: 40, ban: 20, unban: 15, unallow: 10 },
  reshaped: { plan: 40, theirList: 20, takeRuleSlots: 15, shrinkQuota: 15, denyZone: 10, redeploy: 10, feed: 40 },
  cutOff: { outage: 25, loseStore: 15, rollback: 8, plan: 10, ban: 25, unban: 15, allow: 15, unallow: 10 },
};
// biome-ignore format: a table
const MID_RUN_WEIGHTS = {
  crash: 16, allow: 8, ban: 2, unban: 2, unallow: 1, pause: 1, resume: 1, rollback: 1, feed: 1, fault: 3, busy: 1,
  editList: 2, deleteList: 1, editRule: 2, theirRule: 1, theirList: 1, plan: 1,
};
/** When an event can strike in mid-run, and how many such moments it may let pass first. */
// biome-ignore format: a table
const MOMENTS = {
  "before a call": 15, "after a call": 15, "before a write": 3, "after a write": 3,
  "in a collector call": 3, "in a KV write": 5,
};
const WAITS_MS = [0, 3000, 2 * MINUTE, 30 * MINUTE, 30 * MINUTE, 7 * HOUR, 25 * HOUR];
const MAX_SUBREQUESTS = 45;
const MAX_BINDING_CALLS = 15;

class Simulation {
  sight = new Sight();
  theirRuleIds = new Set();
  /** Events that strike in mid-run. */
  ambushes = [];
  /** How the collector fails, while it does. */
  outage = undefined;
  /** The events and faults that happened, and the problems and notes that were reported. */
  seen = new Set();

  constructor(seed, print) {
    const random = new Random(seed);
    const readings = Object.fromEntries(
      Object.entries(READINGS).map(([name, values]) => [name, random.chance(0.5) ? values[0] : random.pick(values)]),
    );
    // With no plan to be seen every account is Free, which would leave the other plans too few histories.
    if (random.chance(0.7)) readings.legacyId = "present";
    const zones = ["a.example", "b.example", "c.example"]
      .slice(0, random.pick([1, 1, 2, 3]))
      .map((name) => ({ name, plan: random.pick(["free", "free", "pro", "business", "business"]) }));
    this.random = random;
    this.readings = readings;
    this.theme = random.weighted({ mixed: 3, cramped: 1, unconfirmed: 2, reshaped: 2, cutOff: 2 });
    this.universe = new Universe(this.theme === "cramped" ? 130 : random.pick([0, 0, 0, 0, 0, 0, 0, 0, 130, 300]));
    const somePrefixes = () => (random.chance(0.2) ? [this.universe.randomPrefix(random)] : []);
    const config = { zones: zones.map(({ name }) => name), allow: somePrefixes(), emergency: somePrefixes() };
    const plans = Object.fromEntries(zones.map(({ name, plan }) => [name, plan]));
    this.model = new Model(this.universe, plans, config, ["present", "unfamiliar"].includes(readings.legacyId));
    const settings = { heartbeatUrl: "https://heartbeat.test/" };
    const operationMs = random.pick([20, 20, 400]);
    this.world = createWorld({ plan: "free", zones, config, readings, settings, operationMs });
    this.print = print;
    this.referee = new Referee(this);
    wire(this);
    const unusual = Object.entries(readings).filter(([name, value]) => value !== READINGS[name][0]);
    this.trace(JSON.stringify({ theme: this.theme, plans, config, readings: Object.fromEntries(unusual) }));
  }

  trace(line) {
    this.print?.(`${new Date(this.world.now).toISOString().slice(8, 23)} ${line}`);
  }

  async happen(name) {
    this.referee.catchUp();
    const line = await EVENTS[name](this);
    if (!IDLE_EVENTS.includes(name)) this.referee.modelChanged();
    this.seen.add(name);
    this.trace(`EVENT ${name} ${line}`);
  }

  async storm() {
    const { random, world, referee } = this;
    const weights = { ...WEIGHTS, ...THEMES[this.theme] };
    await this.happen("feed");
    if (this.universe.crowd.length > 0) await this.happen("crowd");
    if (this.theme === "cramped" || random.chance(0.1)) await this.happen("fillQuota");
    if (random.chance(0.3)) await this.happen("theirRule");
    if (random.chance(0.8)) await world.cron();
    for (let rounds = random.int(3, 7); rounds > 0 && !referee.violation; rounds--) {
      for (let events = random.int(1, 4); events > 0; events--) await this.happen(random.weighted(weights));
      for (let ambushes = random.int(0, 3); ambushes > 0; ambushes--) {
        const [moment, mostSkipped] = random.pick(Object.entries(MOMENTS));
        this.ambushes.push({ name: random.weighted(MID_RUN_WEIGHTS), moment, skip: random.int(0, mostSkipped) });
      }
      const waitMs = random.pick(WAITS_MS);
      await (random.chance(0.8) ? world.cron(waitMs) : world.advance(waitMs));
    }
  }

  async endFaults() {
    const { world, model, referee, random } = this;
    this.ambushes = [];
    await this.happen("recover");
    if (model.collectorFailing) await this.happen("outage");
    if (model.otherLists.has("threat_block")) await this.happen("namesake");
    if (model.rolledBack || model.uninstalled || random.chance(0.7)) await this.happen("resume");
    const liftsLimits = random.chance(0.7);
    referee.meddle((dashboard) => {
      for (const zone of model.denied) dashboard.denyZone(zone, false);
      for (const [zone, id] of model.switchedOff) {
        const rule = referee.view.rules.find((rule) => rule.id === id);
        if (rule) dashboard.editRule(zone, id, { enabled: true });
        if (rule) this.sight.hide(`${zone} ${rule.phase}`);
      }
      for (const key of liftsLimits ? model.hiddenLimits.keys() : []) {
        if (key === "account") dashboard.setQuota({ items: undefined, lists: undefined });
        else for (const phase of ["http_request_firewall_custom", "http_ratelimit"]) dashboard.limitRules(key, phase);
        model.hiddenLimits.set(key, world.now + LESSON_MS);
      }
    });
    model.denied.clear();
    model.switchedOff.clear();
    referee.modelChanged();
    this.trace(`CALM, limits ${liftsLimits ? "lifted" : "kept"}`);
  }

  /** Seven hours outlast the longest back-off, ban and lesson, and bring a full read of every list. */
  async calm() {
    const { world, referee } = this;
    for (const waitMs of [30 * MINUTE, 7 * HOUR, 30 * MINUTE]) {
      await world.cron(waitMs);
      if (!world.receipt.hold) continue;
      await this.happen("approve");
      await world.settle();
    }
    referee.catchUp();
    const lasting = ["paused", "nothing_enforced", ...(this.model.hiddenLimits.size > 0 ? ["no_rule_slot"] : [])];
    const problem = world.receipt.problems.find(({ code }) => !lasting.includes(code));
    const shortfall = shortfallOf(this, referee.view) ?? (problem && `the last run reports ${problem.code}`);
    if (shortfall) referee.fail(6, `eight hours after the last fault, ${shortfall}`);
  }

  async play() {
    const { referee, world } = this;
    await this.storm();
    if (!referee.violation) await this.endFaults();
    if (!referee.violation) await this.calm();
    for (const { subrequests, bindingCalls } of world.invocations) {
      if (subrequests > MAX_SUBREQUESTS || bindingCalls > MAX_BINDING_CALLS)
        referee.fail("the subrequest limit", `${subrequests} subrequests and ${bindingCalls} binding calls`);
    }
  }
}

/** `failure` says which promise was broken and how to replay it. `print` is given the trace, line by line. */
export async function simulate(seed, print = undefined) {
  const simulation = new Simulation(seed, print);
  const { referee, world, seen } = simulation;
  await simulation.play().catch((error) => referee.fail("no exception", error.stack));
  const { promise, message } = referee.violation ?? {};
  const broken = typeof promise === "number" ? `promise ${promise}` : `"${promise}"`;
  const failure = message && `Seed ${seed} breaks ${broken}: ${message}\n  Replay: npm run simulate -- --seed ${seed}`;
  return { promise, failure, seen, calls: world.emulator.requests.length };
}
