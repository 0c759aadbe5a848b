import type { RunStatus } from "../../shared/api/receipt.ts";
import type { Status } from "../../shared/api/replies.ts";
import { printable } from "../../shared/text.ts";
import { field, sections } from "./layout.ts";
import { tierTable } from "./receipt.ts";
import { capitalised, headline, problemLines, relative, statusText } from "./words.ts";

/** A healthy last run that is too old, or no run at all, is not healthy. */
export function overallStatus({ health }: Status): RunStatus {
  if (health.ok) return "healthy";
  return health.status === "failed" ? "failed" : "degraded";
}

export function renderStatus(status: Status, url: string): string[] {
  const { health, receipt, running, hold, pause, pinned_run } = status;
  const overall = overallStatus(status);
  const title = health.status === "no_run" ? "No run yet" : capitalised(overall);
  const paused = pause.all ? ["every zone"] : pause.zones.map((zone) => printable(zone));
  const zones = (receipt?.zones ?? []).map(
    (zone) => `${printable(zone.name)}${zone.protected ? "" : statusText("degraded", " (not protected)")}`,
  );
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
      ...field("Paused", paused),
      ...field("Pinned", pinned_run === null ? [] : [`to run ${pinned_run} until \`portcullis resume\``]),
      ...field(
        "Held",
        hold ? [`${relative(hold.since)}; \`portcullis approve ${printable(hold.id)}\` lets it through`] : [],
      ),
    ],
    problemLines(health.reasons, overall),
  );
}
