import type { RunStatus } from "../../shared/api/receipt.ts";
import type { Status } from "../../shared/api/replies.ts";
import { printable } from "../../shared/text.ts";
import { field, sections } from "./layout.ts";
import { tierTable, zoneStanding } from "./receipt.ts";
import { capitalised, headline, problemLines, relative } from "./words.ts";

/** A healthy last run that is too old, or no run at all, is not healthy. */
export function overallStatus({ health }: Status): RunStatus {
  if (health.ok) return "healthy";
  return health.status === "failed" ? "failed" : "degraded";
}

/** Where our rules are off at Cloudflare. A pause that is only asked for shows among the problems. */
function pausedZones({ protection, pause, receipt }: Status): string[] {
  const zones =
    protection?.zones.map(({ name, state }) => ({ name, isPaused: state === "paused" })) ??
    (receipt?.zones ?? []).map(({ name, rules }) => ({
      name,
      isPaused: rules.some(({ state }) => state === "paused"),
    }));
  if (zones.length === 0) return pause.all && receipt ? ["guard() only"] : [];
  const paused = zones.filter(({ isPaused }) => isPaused).map(({ name }) => printable(name));
  return paused.length === zones.length ? ["every zone"] : paused;
}

export function renderStatus(status: Status, url: string): string[] {
  const { health, receipt, running, hold, pinned_run } = status;
  const overall = overallStatus(status);
  const title = health.status === "no_run" ? "No run yet" : capitalised(overall);
  const zones = (receipt?.zones ?? []).map((zone) => {
    const standing = zoneStanding(zone);
    return `${printable(zone.name)}${standing ? ` (${standing})` : ""}`;
  });
  const lastHealthy = health.last_healthy_run ? relative(health.last_healthy_run) : "never";
  return sections(
    [headline(overall, title, [url, `instance ${printable(status.instance)}`])],
    receipt ? tierTable(receipt) : [],
    [
      ...field("Zones", zones),
      ...field("Last", receipt ? [`run ${receipt.run}`, receipt.status, relative(receipt.finished_at)] : []),
      ...field("Healthy", health.ok ? [] : [lastHealthy]),
      ...field("Now", running ? [`run ${running.id}: ${printable(running.progress ?? running.state)}`] : []),
      ...field("Retry", receipt?.retry_at ? [relative(receipt.retry_at)] : []),
      ...field("Paused", pausedZones(status)),
      ...field("Pinned", pinned_run === null ? [] : [`to run ${pinned_run} until \`portcullis rollback --end\``]),
      ...field(
        "Held",
        hold ? [`${relative(hold.since)}; \`portcullis approve ${printable(hold.id)}\` lets it through`] : [],
      ),
    ],
    problemLines(health.reasons, overall),
  );
}
