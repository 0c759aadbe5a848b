// Text lines that are commands to some program: nginx, Apache, ipset or Tor.
import { netmaskLength, readValue, SKIPS } from "../value.ts";
import { type Separator, splitText, splitWords } from "./cells.ts";

const ACCESS_RULE = /^\s*(?:deny|allow)\s/i;
/** In a line of rules, a semicolon starts no comment. */
const COMMENT_AFTER_RULES = /#|\s\/\//;
const OTHER_DIRECTIVE = /^(?:ExitNode|Published|LastStatus|Downloaded|create|flush|swap|destroy|del|-N|COMMIT)$/;
const OPPOSITE_VERB = { threat: "allow", allow: "deny" } as const;

type Kind = keyof typeof OPPOSITE_VERB;

/** The cells of a row, less the words before its address. Undefined for a directive that lists nothing. */
export type TextRow = string[] | undefined;

/**
 * Most lines are one row. A line of nginx or Apache rules is a row for each address. With no `kind`, rules of both
 * senses count, as they do for the file's layout.
 */
export function textRows(line: string, separator: Separator, kind?: Kind): TextRow[] {
  if (ACCESS_RULE.test(line)) return statementsIn(line).flatMap((statement) => ruleRows(statement, kind));
  const words = splitText(line, separator);
  return words.some(Boolean) ? [afterDirective(words)] : [];
}

/** Whatever follows the last rule is a remark. */
function statementsIn(line: string): string[] {
  const statements = (line.split(COMMENT_AFTER_RULES, 1)[0] ?? "").split(";");
  const end = statements.findIndex((statement) => !ACCESS_RULE.test(statement));
  return end < 0 ? statements : statements.slice(0, end);
}

/** A rule of the opposite sense gives nothing: an `allow` in a blocklist is the last address to block. */
function ruleRows(statement: string, kind: Kind | undefined): TextRow[] {
  const [verb = "", subject = "", ...hosts] = statement.trim().toLowerCase().split(/\s+/);
  const isApache = subject === "from";
  if (verb === (kind && OPPOSITE_VERB[kind]) || (isApache ? hosts[0] : subject) === "all") return [undefined];
  return isApache && hosts.length > 1 && hosts.every(isHost)
    ? hosts.map((host) => [host])
    : [splitWords(statement).slice(isApache ? 2 : 1)];
}

/** Any other word makes the rest of the line a range, a netmask or a remark. */
function isHost(word: string): boolean {
  const value = readValue(word);
  return value !== SKIPS.notAddress && value !== SKIPS.blank && netmaskLength(word) === undefined;
}

function afterDirective(words: string[]): TextRow {
  const start =
    words[0] === "ipset" ? words.findIndex((word, index) => index > 0 && !/^-(?:!|exist|q)$/.test(word)) : 0;
  const verb = words[start] ?? "";
  if (verb === "ExitAddress") return words.slice(1);
  if (verb === "add" || verb === "-A") return words.includes("nomatch") ? undefined : words.slice(start + 2, start + 3);
  return OTHER_DIRECTIVE.test(verb) ? undefined : words;
}
