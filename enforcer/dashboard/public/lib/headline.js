// The overview's one sentence. It never says "protected" of a zone that the last receipt does not.
import { TIERS } from "./words.js";

/** @import { Status } from "../../../../shared/api/replies.ts" */

/**
 * @param {{ name: string }[]} zones
 * @param {string} all What to call several zones.
 */
function subject(zones, all) {
  return zones.length === 1 ? `${zones[0]?.name} is` : `${all} are`;
}

/**
 * @param {Status} status
 * @returns {{ tone: "good" | "warn" | "bad", sentence: string }}
 */
export function headline({ health, receipt, hold, pause, pinned_run }) {
  if (!receipt) return { tone: "warn", sentence: "Nothing is protected yet." };
  if (pause.all) return { tone: "bad", sentence: "Protection is paused." };
  if (receipt.dry_run) return { tone: "warn", sentence: "Runs are dry runs, so nothing is being written." };
  if (health.status === "failed") return { tone: "bad", sentence: "The last run failed." };
  const { zones, tiers } = receipt;
  const exposed = zones.filter((zone) => !zone.protected);
  if (exposed.length > 0) {
    return {
      tone: "bad",
      sentence: `${subject(exposed, `${exposed.length} of ${zones.length} zones`)} not protected.`,
    };
  }
  if (!health.ok && TIERS.every((tier) => tiers[tier].entries === 0)) {
    return { tone: "bad", sentence: "Nothing is in force at Cloudflare." };
  }
  const state = zones.length > 0 ? `${subject(zones, `All ${zones.length} zones`)} protected` : "The lists are filled";
  if (hold) return { tone: "warn", sentence: `${state}, but a plan needs your approval.` };
  if (pinned_run !== null) return { tone: "warn", sentence: `${state}, but no longer following the feeds.` };
  if (!health.ok) return { tone: "warn", sentence: `${state}, but something needs attention.` };
  return { tone: "good", sentence: `${state}.` };
}
