// What should be enforced, worked out one address at a time. It shares no code with the enforcer.
import { PLANS } from "../../emulator/index.ts";
import { SPECIAL } from "./universe.ts";

/** Weakest first, as the edge names them. */
export const ACTIONS = ["pass", "rate_limit", "managed_challenge", "block"];
export const TIER_NAMES = ["none", "rate_limit", "challenge", "block"];
export const RESERVE = 100;
/** The most addresses of the crowd that surely fit in one rule. */
const FITS_INLINE = 150;

const rankOfScore = (score) => [1, 2, 4].filter((threshold) => score >= threshold).length;

export class Model {
  /** Counts changes to anything that the desired state, or the way to it, depends on. */
  version = 0;
  /** Scores by prefix. A change replaces the map. */
  rows = new Map();
  /** `{ ip, tier, endsAt }`; an allow has no tier. */
  overrides = [];
  feedAllows = [];
  /** The feed's allows as the enforcer last fetched them. */
  fetchedAllows = [];
  pause = { all: false, zones: [] };
  rolledBack = false;
  uninstalled = false;
  collectorFailing = false;
  /** Other people's lists: their sizes by name. */
  otherLists = new Map();
  /** By zone name or "account": until when a limit that no reply states may still be in effect. */
  hiddenLimits = new Map();
  switchedOff = new Map();
  denied = new Set();

  constructor(
    readonly universe,
    /** By zone name. */
    readonly plans,
    readonly config,
    readonly plansVisible,
  ) {}

  /** True if anything ended. */
  expire(now) {
    const before = this.overrides.length + this.hiddenLimits.size;
    this.overrides = this.overrides.filter(({ endsAt }) => endsAt > now);
    for (const [key, until] of this.hiddenLimits) if (until <= now) this.hiddenLimits.delete(key);
    return this.overrides.length + this.hiddenLimits.size < before;
  }

  get bans() {
    return this.overrides.filter(({ tier }) => tier);
  }

  get allows() {
    return this.overrides.filter(({ tier }) => !tier);
  }

  allowedWith(feedAllows) {
    return this.universe.withinAny([...this.allows.map(({ ip }) => ip), ...this.config.allow, ...feedAllows]);
  }

  /** The allowed addresses that the enforcer has been told of. */
  get knownAllowed() {
    return this.allowedWith(this.fetchedAllows.filter((ip) => this.feedAllows.includes(ip)));
  }

  /** By address, the index in ACTIONS that it deserves. */
  grades(rows = this.rows) {
    const grades = new Map(this.universe.ips.map((ip) => [ip, 0]));
    const raise = (prefix, rank) => {
      for (const ip of this.universe.within(prefix)) grades.set(ip, Math.max(grades.get(ip), rank));
    };
    for (const [prefix, score] of rows) raise(prefix, rankOfScore(score));
    for (const { ip, tier } of this.bans) raise(ip, TIER_NAMES.indexOf(tier));
    for (const ip of [...this.allowedWith(this.feedAllows), ...SPECIAL]) grades.set(ip, 0);
    return grades;
  }

  planOf(zone) {
    return this.plansVisible ? PLANS.indexOf(this.plans[zone]) : 0;
  }

  get room() {
    const plan = Math.max(...Object.keys(this.plans).map((zone) => this.planOf(zone)));
    const otherItems = [...this.otherLists.values()].reduce((sum, size) => sum + size, 0);
    const items = [10_000, 10_000, 10_000, 500_000][plan] - otherItems;
    return { items, lists: items > RESERVE ? [1, 10, 10, 1000][plan] - this.otherLists.size : 0 };
  }

  isEnforcing(zone) {
    const isPaused = this.pause.all || this.pause.zones.includes(zone);
    return this.config.zones.includes(zone) && !isPaused && !this.uninstalled;
  }

  /** The weakest grade that the zone enforces. */
  weakestIn(zone) {
    if (!this.isEnforcing(zone)) return ACTIONS.length;
    return this.planOf(zone) >= PLANS.indexOf("business") && this.room.lists >= 3 ? 1 : 2;
  }

  /** The zone may get less than the model can foresee. */
  isUnforeseeable(zone) {
    return (
      this.rolledBack || this.switchedOff.has(zone) || this.hiddenLimits.has(zone) || this.hiddenLimits.has("account")
    );
  }

  /** Every entry has a place, whatever the merging. */
  get isRoomy() {
    const { items, lists } = this.room;
    const fitsLists = lists <= 0 || items - RESERVE >= this.universe.ips.length;
    return fitsLists && (lists >= 2 || this.universe.crowd.length <= FITS_INLINE);
  }
}
