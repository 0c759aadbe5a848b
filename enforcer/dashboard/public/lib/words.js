/** @import { Trigger } from "../../../../shared/api/receipt.ts" */
/** @import { ByTier, Tier } from "../../../../shared/tiers.ts" */

/** @type {Tier[]} */
export const TIERS = ["block", "challenge", "rate_limit"];
/** @type {ByTier<string>} */
export const TIER_NAMES = { block: "Block", challenge: "Challenge", rate_limit: "Rate limit" };
/** @type {ByTier<string>} */
export const TIER_EFFECTS = { block: "Blocked", challenge: "Challenged", rate_limit: "Rate-limited" };
/** @type {Record<Trigger, string>} */
export const TRIGGER_NAMES = {
  cron: "Scheduled",
  manual: "Started by hand",
  retry: "Retry",
  operator: "Operator's change",
  expiry: "Expiry",
  plan: "Dry run",
};

const numbers = new Intl.NumberFormat("en");
const distances = new Intl.RelativeTimeFormat("en");
/** @type {[Intl.RelativeTimeFormatUnit, number][]} */
const UNITS_MS = [
  ["day", 86_400_000],
  ["hour", 3_600_000],
  ["minute", 60_000],
];

/** @param {number} value */
export function count(value) {
  return numbers.format(value);
}

/**
 * @param {number} value
 * @param {string} one
 */
export function plural(value, one, many = `${one}s`) {
  return `${count(value)} ${value === 1 ? one : many}`;
}

/** @param {number} value */
export function entries(value) {
  return plural(value, "entry", "entries");
}

/** @param {string} name "never_loaded" gives "Never loaded". */
export function label(name) {
  return `${name.charAt(0).toUpperCase()}${name.slice(1).replaceAll("_", " ")}`;
}

/** @param {string} time */
export function relative(time) {
  const aheadMs = Date.parse(time) - Date.now();
  const unit = UNITS_MS.find(([, ms]) => Math.abs(aheadMs) >= ms * 0.99);
  if (unit) return distances.format(Math.round(aheadMs / unit[1]), unit[0]);
  // A few seconds ahead is two clocks that differ.
  return aheadMs > 10_000 ? "within a minute" : "just now";
}

/**
 * In UTC, as Cloudflare's own logs are.
 * @param {string} time
 */
export function utc(time, withSeconds = false) {
  const ms = Date.parse(time);
  if (Number.isNaN(ms)) return time;
  const text = new Date(ms).toISOString().replace("T", " ");
  return `${text.slice(0, withSeconds ? 19 : 16)} UTC`;
}
