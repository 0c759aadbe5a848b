// Who says what happens to an address: a deployment, or the user's config run on this machine.
import { existsSync } from "node:fs";
import type { Receipt } from "../../shared/api/receipt.ts";
import { parseConfig } from "../../shared/config/parse.ts";
import type { Config } from "../../shared/config/schema.ts";
import type { Plan } from "../../shared/plans.ts";
import type { Client } from "../client.ts";
import { CliError } from "../errors.ts";
import { type LocalConfig, localConfig } from "../local/config.ts";
import type { Local } from "../local/start.ts";
import { CONFIG_FILE } from "../package.ts";
import { connect, type RemoteFlags } from "../remote.ts";
import { type Show, startTrial } from "../setup/trial.ts";
import type { LookUp } from "./scan.ts";

/** The problems that make verdicts incomplete. The rest are about an account. */
const DATA_PROBLEM = /^(feed_|fallback_|data_stale|uninstalled)/;

export interface JudgeFlags extends RemoteFlags {
  config?: string;
  feed?: string[];
  plan?: Plan;
}

export interface Judge {
  source: string;
  config: Config;
  /** The first call does the slow work, so that a file that is no log is refused before any feed is fetched. */
  lookUp: LookUp;
  warnings: Set<string>;
  close(): Promise<void>;
}

export function chooseJudge(flags: JudgeFlags, show: Show): Judge {
  const isRemote = Boolean(flags.url ?? (process.env.PORTCULLIS_URL && !flags.config && !flags.feed && !flags.plan));
  const file = flags.config ?? (!flags.feed && existsSync(CONFIG_FILE) ? CONFIG_FILE : undefined);
  const given: LocalConfig =
    file || flags.feed ? localConfig({ config: file, feeds: flags.feed }) : { configText: "{}", baseDir: "." };
  const remote = isRemote ? connect(flags) : undefined;
  const warnings = new Set<string>();
  let local: Local | undefined;
  let client: Client | undefined;

  const open = async (): Promise<Client> => {
    if (remote) return withData(remote, (await remote.call("status")).receipt, warnings);
    local = await startTrial({ ...given, plan: flags.plan }, show);
    show("Grading, on an emulated account");
    return withData(local.client, await local.enforce(), warnings);
  };
  const localSource = flags.feed ? "the given feeds" : (file ?? "the default feeds");
  return {
    source: remote
      ? `${remote.url}, with ${file ? `the exemptions of ${file}` : "the default exemptions"}`
      : localSource,
    config: parseConfig(given.configText),
    warnings,
    async lookUp(ips) {
      client ??= await open();
      const { verdicts } = await client.call("lookup", { ips });
      if (verdicts.some(({ feeds }) => feeds === null))
        warnings.add("The collector did not answer, so some feeds are not named. Try again.");
      return verdicts;
    },
    close: async () => local?.dispose(),
  };
}

/** With no data every visitor passes, which must not read as good news. */
function withData(client: Client, receipt: Receipt | null, warnings: Set<string>): Client {
  const problems = (receipt?.problems ?? [])
    .filter(({ code }) => DATA_PROBLEM.test(code))
    .map(({ message }) => message);
  if (!receipt || receipt.rows.read === 0) {
    const cause = problems.join(" ") || (receipt?.problems[0]?.message ?? "No run has ended yet.");
    throw new CliError(
      "no_data",
      `There is no feed data to compare the log with. ${cause}`,
      "`portcullis doctor` checks the feeds.",
    );
  }
  for (const problem of problems) warnings.add(problem);
  return client;
}
