import { statSync } from "node:fs";
import { resolve } from "node:path";
import { hostName } from "../../shared/config/fields.ts";
import { CliError } from "../errors.ts";
import { EXIT_CODES, exitOnSignals } from "../exit.ts";
import { withProgress } from "../output/terminal.ts";
import { answer } from "../remote.ts";
import type { Show } from "../setup/trial.ts";
import { chooseJudge, type JudgeFlags } from "./judge.ts";
import { logWarnings, type Preview, renderPreview, tierPreviews } from "./report.ts";
import { scanLogs } from "./scan.ts";
import { Tally } from "./tally.ts";

const SHOWN_PER_TIER = 10;

export interface PreviewFlags extends JudgeFlags {
  host?: string;
  limit?: number;
}

export async function preview(given: string[], flags: PreviewFlags): Promise<void> {
  exitOnSignals();
  // Overlapping globs name a file twice.
  const files = [...new Map(given.map((file) => [resolve(file), file])).values()];
  for (const file of files) requireLog(file);
  if (flags.host !== undefined && !hostName.safeParse(flags.host).success) {
    throw new CliError(
      "usage",
      "--host is not a host name.",
      "Give one such as www.example.com, with no scheme or path.",
    );
  }
  const result = await withProgress((show) => compare(files, flags, show));
  answer(flags, result, renderPreview(result), result.warnings.length > 0 ? EXIT_CODES.degraded : 0);
}

/** A pipe, as from `<(zstdcat …)`, will do. */
function requireLog(file: string): void {
  if (file === "-") return;
  const stats = statSync(file, { throwIfNoEntry: false });
  if (stats && !stats.isDirectory()) return;
  const nextStep = stats ? "Name the logs in it." : `Check the path, which is relative to ${process.cwd()}.`;
  throw new CliError("bad_file", `${file} ${stats ? "is a folder" : "does not exist"}.`, nextStep);
}

async function compare(files: string[], flags: PreviewFlags, show: Show): Promise<Preview> {
  const judge = chooseJudge(flags, show);
  const tally = new Tally(judge.config, flags.host);
  const logs = await scanLogs(files, tally, judge.lookUp, show).finally(judge.close);
  if (tally.requests.all === 0) {
    throw new CliError(
      "not_a_log",
      `There is no request in ${files.join(", ")}.`,
      "If it was just rotated, add the older logs.",
    );
  }
  const { listed } = tally;
  return {
    source: judge.source,
    logs,
    requests: tally.requests.all,
    visitors: tally.visitorCount,
    spared: { allowed: tally.allowed, exempt: listed.filter(({ exempt, requests }) => exempt === requests).length },
    tiers: tierPreviews(listed, flags.limit ?? (flags.json ? listed.length : SHOWN_PER_TIER)),
    warnings: [...logWarnings(logs, tally, judge.config), ...judge.warnings],
  };
}
