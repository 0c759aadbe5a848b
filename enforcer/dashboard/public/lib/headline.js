// The overview's one sentence, and the next step. It never calls a zone protected that the last receipt does not.
import { TIERS } from "./words.js";

/** @import { Status } from "../../../../shared/api/replies.ts" */
/** @typedef {{ tone: "good" | "warn" | "bad", sentence: string, step: string }} Headline */

const SEE_BELOW = "The cause and its fix are below.";

/** @type {(tone: Headline["tone"], sentence: string, step?: string) => Headline} */
const say = (tone, sentence, step = SEE_BELOW) => ({ tone, sentence, step });

/** @param {{ name: string }[]} zones */
function allWell(zones) {
  if (zones.length === 0) return "The lists are filled";
  if (zones.length === 1) return `${zones[0]?.name} is protected`;
  return `${zones.length === 2 ? "Both" : `All ${zones.length}`} zones are protected`;
}

/**
 * @param {Status} status
 * @returns {Headline}
 */
export function headline({ health, receipt, hold, pause, pinned_run }) {
  if (!receipt)
    return say("warn", "Nothing is protected yet.", "Start the first run, or wait up to half an hour for it.");
  if (pause.all) return say("bad", "Protection is paused.", "Resume to switch the rules back on.");
  if (health.status === "failed") return say("bad", "The last run failed.");
  if (receipt.dry_run)
    return say(
      "warn",
      "Nothing is being written to Cloudflare.",
      "Every run here is a dry run: the numbers are a plan.",
    );
  const { zones, tiers } = receipt;
  const exposed = zones.filter((zone) => !zone.protected);
  if (exposed.length === 1) return say("bad", `${exposed[0]?.name} is not protected.`);
  if (exposed.length > 1) return say("bad", `${exposed.length} of ${zones.length} zones are not protected.`);
  if (!health.ok && TIERS.every((tier) => tiers[tier].entries === 0))
    return say("bad", "Nothing is in force at Cloudflare.");

  const state = allWell(zones);
  if (hold)
    return say("warn", `${state}, but a plan needs approval.`, "Preview the plan, and approve it if it is right.");
  if (pinned_run !== null)
    return say("warn", `${state}, but the feeds are ignored.`, "Resume once the feeds are right again.");
  if (!health.ok) return say("warn", `${state}, but something needs attention.`);
  if (zones.length === 0)
    return say("good", `${state}.`, "No zones are configured, so they act only through the rules that you add.");
  return say("good", `${state}.`, "The firewall is in step with the feeds. There is nothing you need to do.");
}
