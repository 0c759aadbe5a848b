// Every change that the dashboard can make, with what it says before making it.
import { call } from "./api.js";
import { count, entries } from "./words.js";

/** @import { Hold, Receipt } from "../../../../shared/api/receipt.ts" */
/** @import { Ban, Change } from "../../../../shared/api/replies.ts" */
/** @import { FeedHealth } from "../../../../shared/collector-api.ts" */
/** @import { Tier } from "../../../../shared/tiers.ts" */
/** @typedef {{ ip: string, tier?: Tier, for?: string, reason?: string }} Answers */
/**
 * @typedef {object} Action
 * @property {string} title
 * @property {string} consequence
 * @property {string} verb
 * @property {boolean} [isRisky]
 * @property {(keyof Answers)[]} [fields] Only the reason, unless given.
 * @property {(answers: Answers) => Promise<Change>} send
 */

/** @type {(ip?: string) => Action} */
export const allow = (ip) => ({
  title: `Allow ${ip ?? "an address"}?`,
  consequence:
    "Portcullis will let it through in every zone, whatever the feeds and bans say. Your own firewall rules still apply. An IPv6 address spares its whole /64.",
  verb: "Allow",
  fields: ip ? ["for", "reason"] : ["ip", "for", "reason"],
  send: (answers) => call("allow", { ip: ip ?? answers.ip, for: answers.for, reason: answers.reason }),
});

/** @type {(ip?: string) => Action} */
export const ban = (ip) => ({
  title: `Ban ${ip ?? "an address"}?`,
  consequence:
    "Its requests will get the treatment you choose, in every zone, unless it is allowed. An IPv6 address bans its whole /64.",
  verb: "Ban",
  isRisky: true,
  fields: ip ? ["tier", "for", "reason"] : ["ip", "tier", "for", "reason"],
  send: (answers) => call("ban", { ...answers, ip: ip ?? answers.ip }),
});

/** @type {(ip: string) => Action} */
export const unallow = (ip) => ({
  title: `End the allow on ${ip}?`,
  consequence: "If a feed lists it or a ban holds it, it will be enforced again.",
  verb: "End allow",
  isRisky: true,
  send: ({ reason }) => call("unallow", { ip, reason }),
});

/** @type {(ban: Ban) => Action} */
export const unban = ({ ip, source }) => ({
  title: `Lift the ban on ${ip}?`,
  consequence: `The ban from "${source}" will end. If a feed or another ban lists the address, it stays enforced.`,
  verb: "Lift ban",
  send: ({ reason }) => call("unban", { ip, source, reason }),
});

/** @type {(zone?: string) => Action} */
export const pause = (zone) => ({
  title: zone ? `Pause ${zone}?` : "Pause all protection?",
  consequence: `Portcullis's rules will be switched off in ${zone ?? "every zone"}, so listed and banned addresses get through until you resume. The lists are still kept up to date.`,
  verb: "Pause",
  isRisky: true,
  send: ({ reason }) => call("pause", { zone, reason }),
});

/** @type {(zone?: string) => Action} */
export const resume = (zone) => ({
  title: zone ? `Resume ${zone}?` : "Resume?",
  consequence: zone
    ? `Portcullis's rules will be switched back on in ${zone}.`
    : "Every pause and any rollback will end: the rules will be on in every zone, and the lists will follow the feeds.",
  verb: "Resume",
  send: ({ reason }) => call("resume", { zone, reason }),
});

/** @type {() => Action} */
export const runNow = () => ({
  title: "Run now?",
  consequence: "The firewall will be brought in step with the feeds as last collected, as in a scheduled run.",
  verb: "Run",
  send: ({ reason }) => call("startRun", { reason }),
});

/** @type {() => Action} */
export const dryRun = () => ({
  title: "Preview the next run?",
  consequence: "A dry run lists every entry that would be added or removed. Nothing is written to Cloudflare.",
  verb: "Preview",
  fields: [],
  send: () => call("startRun", { dry_run: true }),
});

/** @type {(receipt: Receipt) => Action} */
export const rollBack = ({ run, tiers }) => ({
  title: `Roll back to run ${run}?`,
  consequence: `The lists will go back to what that run left: ${count(tiers.block.entries)} blocked, ${count(tiers.challenge.entries)} challenged and ${count(tiers.rate_limit.entries)} rate-limited. They will ignore the feeds until you resume. Today's allows and bans still apply.`,
  verb: "Roll back",
  isRisky: true,
  send: ({ reason }) => call("rollback", { id: run, reason }),
});

/** @type {(hold: Hold) => Action} */
export const approveHold = ({ id, kind, family, before, after, message }) => ({
  title: "Approve the held plan?",
  consequence: {
    drop: `${count(after)} of the ${entries(before)} in force will be removed, and the feeds' new entries added.`,
    growth: `The ${family === 6 ? "IPv6 /64s" : "addresses"} covered will grow from ${count(before)} to ${count(after)}.`,
    state_lost: message,
  }[kind],
  verb: "Approve",
  isRisky: true,
  send: ({ reason }) => call("approveHold", { id, reason }),
});

/** @type {(feed: FeedHealth) => Action} */
export const approveFeed = ({ name, entries: inUse, quarantine }) => ({
  title: `Accept this copy of ${name}?`,
  consequence: `Its ${entries(quarantine?.entries ?? 0)} will replace the ${count(inUse)} in use, and a run will carry the change to the firewall. A very large change is held for a second approval.`,
  verb: "Approve",
  isRisky: true,
  send: ({ reason }) => call("approveFeed", { name, reason }),
});
