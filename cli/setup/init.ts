import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { multiselect, text } from "@clack/prompts";
import { ConfigError, parseConfig } from "../../shared/config/parse.ts";
import { errorMessage, printable } from "../../shared/text.ts";
import { CliError } from "../errors.ts";
import { EXIT_CODES } from "../exit.ts";
import { INDENT, paragraph, sections } from "../output/layout.ts";
import { paint, withProgress } from "../output/terminal.ts";
import { statusMark, warningLines } from "../output/words.ts";
import { CONFIG_FILE, PACKAGE_ROOT } from "../package.ts";
import { answer } from "../remote.ts";
import { apiFromEnvironment, listZones, PERMISSION_NAMES, TOKEN_LINK } from "./account.ts";
import { type AskFlags, agree, answerTo, canAsk, ON_STDERR } from "./ask.ts";
import { askPayments, askSite } from "./ask-site.ts";
import { type Choices, configTemplate } from "./template.ts";
import { WRANGLER_LOGIN } from "./wrangler.ts";

export interface InitFlags extends AskFlags {
  config?: string;
  zone?: string[];
  exempt?: string[];
  allow?: string[];
  site?: Choices["site"];
  payments?: string[];
  force?: boolean;
}

interface Seen {
  /** Undefined when the account was not read. */
  zones?: string[];
  accountId?: string;
  failure?: string;
}

export async function init(flags: InitFlags): Promise<void> {
  const path = resolve(flags.config ?? CONFIG_FILE);
  const replaces = existsSync(path);
  if (replaces && !flags.force) {
    if (!canAsk(flags)) {
      throw new CliError(
        "config_exists",
        `${path} exists, and was left as it is.`,
        "Edit it, or add --force to replace it.",
      );
    }
    await agree({}, `${printable(path)} exists. Replace it?`);
  }

  const seen = await readAccount();
  const choices = await choose(flags, seen);
  const schema = relative(dirname(path), join(PACKAGE_ROOT, "portcullis.schema.json")).replaceAll(sep, "/");
  const configText = configTemplate(choices, schema.startsWith(".") ? schema : `./${schema}`);
  const { zones, exempt, presets, learn } = parseConfig(configText);
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, configText, { flag: replaces ? "w" : "wx" });
  } catch (error) {
    throw new CliError(
      "bad_file",
      `${path} cannot be written (${errorMessage(error)}).`,
      "Name another with --config.",
    );
  }

  const unseen = zones.filter((zone) => seen.zones && !seen.zones.includes(zone));
  const warnings = [
    ...(seen.failure
      ? [`The account's zones could not be read (${seen.failure}). \`portcullis doctor\` says why.`]
      : []),
    ...unseen.map((zone) => `The token sees no zone named ${zone}. Check its spelling, and that the token covers it.`),
  ];
  const json = {
    config: path,
    zones,
    exempt,
    presets: presets.map(({ name }) => name),
    learn,
    account_zones: seen.zones ?? null,
    account_id: seen.accountId ?? null,
    token_link: TOKEN_LINK,
    permissions: PERMISSION_NAMES,
    warnings,
  };
  answer(flags, json, summary(path, zones, seen, warnings), warnings.length > 0 ? EXIT_CODES.degraded : 0);
}

async function readAccount(): Promise<Seen> {
  const api = apiFromEnvironment();
  if (!api.token) return {};
  try {
    const { zones, accountIds } = await withProgress((show) => {
      show("Reading the account's zones");
      return listZones(api);
    });
    return { zones: zones.map(({ name }) => name), accountId: accountIds.length === 1 ? accountIds[0] : undefined };
  } catch (error) {
    return { failure: errorMessage(error).replaceAll(api.token, "…") };
  }
}

async function choose(flags: InitFlags, { zones: seen = [] }: Seen): Promise<Choices> {
  const onlyZone = seen.length === 1 ? seen : [];
  const { site, payments } = flags;
  if (payments?.some((name) => /^paypal$/i.test(name))) {
    const cause = "PayPal publishes no list of addresses that can be fetched, so nothing was written.";
    throw new CliError("no_allow_feed", cause, "Give the path of its webhook with --exempt instead.");
  }
  if (!canAsk(flags))
    return { zones: flags.zone ?? onlyZone, exempt: flags.exempt ?? [], allow: flags.allow ?? [], site, payments };
  const askZones = (): Promise<string[]> => {
    const message = "Which zones should get the rules?";
    if (seen.length === 0) return askList("zones", message, "example.com example.org");
    const options = seen.map((name) => ({ value: name, label: printable(name) }));
    return answerTo(multiselect({ message, options, initialValues: onlyZone, required: false, ...ON_STDERR }));
  };
  return {
    zones: flags.zone ?? (await askZones()),
    exempt:
      flags.exempt ??
      (await askList(
        "exempt",
        "Webhooks and API clients cannot pass a challenge. Where do they call?",
        "/webhooks/ api.example.com",
      )),
    allow:
      flags.allow ??
      (await askList("allow", "Which addresses must always get in, such as your office's?", "81.2.69.0/28")),
    site: site ?? (await askSite()),
    payments: payments ?? (await askPayments()),
  };
}

async function askList(key: "zones" | "exempt" | "allow", message: string, example: string): Promise<string[]> {
  const split = (typed = ""): string[] => typed.split(/[\s,]+/).filter(Boolean);
  const validate = (typed?: string): string | undefined => {
    try {
      parseConfig(configTemplate({ zones: [], exempt: [], allow: [], [key]: split(typed) }, ""));
      return undefined;
    } catch (error) {
      return error instanceof ConfigError ? error.problems[0] : errorMessage(error);
    }
  };
  const placeholder = `such as ${example}; Enter for none`;
  return split(await answerTo(text({ message, placeholder, validate, ...ON_STDERR })));
}

function summary(path: string, zones: string[], seen: Seen, warnings: string[]): string[] {
  const offered = seen.zones?.length ? ` The account has ${seen.zones.join(", ")}.` : "";
  const coverage =
    zones.length > 0
      ? `Rules will go to ${zones.join(", ")}.`
      : `It names no zone, so no rule will be written until you fill in "zones".${offered}`;
  return sections(
    [
      `${statusMark("healthy")} Wrote ${printable(path)}`,
      ...paragraph(coverage, INDENT),
      ...warnings.flatMap(warningLines),
    ],
    [
      seen.zones ? "To make another firewall token:" : "Create the firewall token:",
      `${INDENT}${paint("cyan", TOKEN_LINK)}`,
      "Check that the form shows these permissions, and add any that it left out:",
      ...PERMISSION_NAMES.map((name) => `${INDENT}${name}`),
    ],
    [
      "Then:",
      `${INDENT}export ${seen.zones ? "" : "PORTCULLIS_CF_TOKEN=… "}CF_ACCOUNT_ID=${seen.accountId ?? "…"}`,
      `${INDENT}npx portcullis doctor`,
      `${INDENT}npx portcullis preview /var/log/nginx/access.log`,
      `${INDENT}${WRANGLER_LOGIN}`,
      `${INDENT}npx portcullis deploy`,
    ],
  );
}
