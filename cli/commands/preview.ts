import { type Command, Option } from "commander";
import { PLANS } from "../../shared/plans.ts";
import { repeated, wholeNumber, withExamples } from "../arguments.ts";
import type { PreviewFlags } from "../preview/preview.ts";
import { remoteCommand } from "../remote.ts";
import { CONFIG_OPTION } from "../setup/options.ts";

export function addPreviewCommand(program: Command): void {
  const command = remoteCommand(
    program,
    "preview <access-log...>",
    "Shows which of your own visitors each tier would hit, and which feed is to blame. Reads nginx and Apache logs " +
      "and Logpush NDJSON, gzipped or not; - is stdin. With no deployment, it runs your config on this machine.",
  )
    .summary("show which of your own visitors each tier would hit")
    .option(...CONFIG_OPTION)
    .addOption(
      new Option("--feed <file[:weight]>", "a feed file in place of the configured feeds; may be repeated")
        .argParser(repeated)
        .conflicts("url"),
    )
    .addOption(
      new Option("--plan <plan>", "the plan to fit the WAF to (default: business)").choices(PLANS).conflicts("url"),
    )
    .option("--host <name>", "the site's host, for exemptions, where the log names none")
    .option("--limit <n>", "visitors to show in each tier (default: 10, or all with --json)", wholeNumber(1))
    .action(async (logs: string[], flags: PreviewFlags) =>
      (await import("../preview/preview.ts")).preview(logs, flags),
    );
  withExamples(
    command,
    "preview /var/log/nginx/access.log /var/log/nginx/access.log.2.gz",
    "preview access.log --feed bad-ips.txt --plan free",
  );
}
