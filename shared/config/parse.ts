import { type ParseError, parse, printParseErrorCode } from "jsonc-parser";
import type * as z from "zod";
import { decodeText, errorMessage, printable } from "../text.ts";
import { allowFeedSchema, feedSchema } from "./feed.ts";
import { type RepeatedKey, repeatedKeys } from "./repeated-keys.ts";
import {
  alertsSchema,
  type Config,
  configSchema,
  exemptionSchema,
  planOverrideSchema,
  rateLimitSchema,
  thresholdsSchema,
} from "./schema.ts";
import { didYouMean } from "./suggest.ts";

const MAX_CONFIG_CHARS = 1_000_000;
const MAX_REPORTED = 10;

const SECTIONS: Record<string, z.ZodObject> = {
  feeds: feedSchema,
  allowFeeds: allowFeedSchema,
  thresholds: thresholdsSchema,
  exempt: exemptionSchema,
  rateLimit: rateLimitSchema,
  alerts: alertsSchema,
  plan: planOverrideSchema,
};

export class ConfigError extends Error {
  constructor(readonly problems: readonly string[]) {
    const lines = problems.slice(0, MAX_REPORTED).map((problem) => `  - ${printable(problem, 400)}`);
    super(`The config cannot be used, so nothing was changed. Fix this and try again:\n${lines.join("\n")}`);
  }
}

/** Reads the config file, in any usual encoding. Throws a `ConfigError` that names each bad setting. */
export function parseConfig(content: string | ArrayBuffer | Uint8Array): Config {
  const text = decodeText(content);
  const value = parseJsonc(text);
  const repeated = repeatedKeys(text);
  if (repeated.length > 0) throw new ConfigError(repeated.map(describeRepeat));
  const result = configSchema.safeParse(value);
  if (!result.success) throw new ConfigError(result.error.issues.flatMap(describeIssue));
  return result.data;
}

function parseJsonc(text: string): unknown {
  if (text.length > MAX_CONFIG_CHARS) throw new ConfigError(["it is over 1 MB. Put long lists in a feed"]);
  const errors: ParseError[] = [];
  let value: unknown;
  try {
    value = parse(text, errors, { allowTrailingComma: true });
  } catch (error) {
    throw new ConfigError([`it is nested too deeply to read (${errorMessage(error)})`]);
  }
  const [first] = errors;
  if (!first) return value;
  const line = text.slice(0, first.offset).split(/\r\n|\r|\n/).length;
  const cause = printParseErrorCode(first.error)
    .replace(/\B[A-Z]/g, " $&")
    .toLowerCase();
  const found = text.slice(first.offset, first.offset + Math.min(first.length, 40));
  throw new ConfigError([`line ${line} is not valid JSON with comments: ${cause}${found && ` at ${found}`}`]);
}

function describePlace(steps: readonly PropertyKey[]): string {
  const path = steps.map((step) => (typeof step === "number" ? `[${step}]` : `.${String(step)}`)).join("");
  return path === "" ? "" : `${path.replace(/^\./, "")}: `;
}

function describeRepeat({ path, key, lines: [first, again] }: RepeatedKey): string {
  const where = first === again ? `line ${first}` : `lines ${first} and ${again}`;
  return `${describePlace(path)}"${key}" is given twice, on ${where}, so the first would be lost. Merge them into one`;
}

function describeIssue(issue: z.core.$ZodIssue): string[] {
  const place = describePlace(issue.path);
  if (issue.code !== "unrecognized_keys") return [`${place}${issue.message}`];
  const known = Object.keys((SECTIONS[String(issue.path[0])] ?? configSchema).shape);
  return issue.keys.map((key) => `${place}unknown key "${key}".${didYouMean(key, known)}`);
}
