// A tally as an answer, and as lines of text.
import type { Config } from "../../shared/config/schema.ts";
import { formatCount, plural, printable } from "../../shared/text.ts";
import { type ByTier, byTier, TIERS, type Tier } from "../../shared/tiers.ts";
import { INDENT, sections, table } from "../output/layout.ts";
import { paint } from "../output/terminal.ts";
import { capitalised, headline, noteLines, spaced, warningLines } from "../output/words.ts";
import type { LogReport } from "./scan.ts";
import type { Tally, Visitor } from "./tally.ts";

const AGENT_COLUMN_CHARS = 32;
/** Every log has a few odd lines. More than this share means that a format was not understood. */
const TOLERABLE_SKIPPED_SHARE = 0.1;

interface TierPreview {
  visitors: number;
  mostly_successful: number;
  requests_hit: number;
  /** How many of the visitors each feed lists. */
  feeds: Record<string, number>;
  top: Visitor[];
}

export interface Preview {
  source: string;
  logs: LogReport[];
  requests: number;
  visitors: number;
  /** Listed visitors that no tier hits, because of an allow, or because all their requests are exempt. */
  spared: { allowed: number; exempt: number };
  tiers: ByTier<TierPreview>;
  warnings: string[];
}

function isMostlySuccessful({ successful, requests }: Visitor): boolean {
  return successful * 2 > requests;
}

/** Likely customers first, and among them the busiest. */
function byConcern(a: Visitor, b: Visitor): number {
  return (
    Number(isMostlySuccessful(b)) - Number(isMostlySuccessful(a)) ||
    b.successful - a.successful ||
    b.requests - a.requests ||
    a.ip.localeCompare(b.ip, "en")
  );
}

export function tierPreviews(listed: Visitor[], limit: number): ByTier<TierPreview> {
  return byTier((tier) => {
    const visitors = listed.filter((each) => each.tier === tier && each.exempt < each.requests).sort(byConcern);
    const feeds = new Map<string, number>();
    for (const feed of visitors.flatMap((each) => each.feeds)) feeds.set(feed, (feeds.get(feed) ?? 0) + 1);
    return {
      visitors: visitors.length,
      mostly_successful: visitors.filter(isMostlySuccessful).length,
      requests_hit: visitors.reduce((sum, { hit }) => sum + hit, 0),
      feeds: Object.fromEntries([...feeds].sort(([, a], [, b]) => b - a)),
      top: visitors.slice(0, limit),
    };
  });
}

/** Why the answer may be too rosy, or too dark. */
export function logWarnings(logs: LogReport[], { requests }: Tally, config: Config): string[] {
  const share = (count: number): string =>
    count === requests.all ? "All requests" : `${formatCount(count)} of ${plural(requests.all, "request")}`;
  const warnings = [
    requests.cloudflare * 2 > requests.all - requests.private &&
      `${share(requests.cloudflare)} come from Cloudflare's own addresses, so the log hides your visitors. Have the server log CF-Connecting-IP (nginx: real_ip_header; Apache: mod_remoteip), or use Logpush.`,
    requests.private * 2 > requests.all &&
      `${share(requests.private)} come from private or reserved addresses, so the log hides your visitors. Have the server log the address that your proxy passes on.`,
    requests.withoutHost > 0 &&
      config.exempt.some(({ host }) => host) &&
      "The log names no host, so exemptions for a host were not applied. Name it with --host.",
    ...logs.flatMap(({ file, damage, skipped, requests }) => [
      damage && `${file} was read only in part: ${damage}. Its later visitors are missing.`,
      skipped > 1 &&
        skipped > (skipped + requests) * TOLERABLE_SKIPPED_SHARE &&
        `${plural(skipped, "line")} of ${file} are in no format that preview reads, so their visitors are missing.`,
    ]),
  ];
  return warnings.filter((warning) => typeof warning === "string");
}

function visitorLines(tier: Tier, { top, visitors }: TierPreview): string[] {
  if (visitors === 0) return [];
  const rows = top.map((visitor) => [
    visitor.ip,
    formatCount(visitor.requests),
    `${Math.round((visitor.successful / visitor.requests) * 100)}%`,
    formatCount(visitor.hit),
    visitor.waf ? "WAF" : "guard()",
    printable(visitor.feeds.join(", ")) || (visitor.score === null ? "a ban" : "unknown"),
    paint("dim", printable(visitor.user_agent ?? "", AGENT_COLUMN_CHARS)),
  ]);
  return [
    paint("bold", capitalised(spaced(tier))),
    ...table(["Visitor", ">Requests", ">Successful", ">Hit", "By", "Listed in", "User agent"], rows),
    ...(visitors > top.length ? [`${INDENT}and ${formatCount(visitors - top.length)} more; --limit shows them`] : []),
  ];
}

export function renderPreview({ source, logs, requests, visitors, spared, tiers, warnings }: Preview): string[] {
  const listed = TIERS.reduce((sum, tier) => sum + tiers[tier].visitors, 0);
  const summary = TIERS.map((tier) => {
    const { visitors, mostly_successful, requests_hit, feeds } = tiers[tier];
    const blame = Object.entries(feeds).map(([feed, count]) => `${printable(feed)} ${formatCount(count)}`);
    return [spaced(tier), ...[visitors, mostly_successful, requests_hit].map(formatCount), blame.join(", ")];
  });
  const notes = [
    spared.allowed > 0 && `An allow spares ${plural(spared.allowed, "listed visitor")}.`,
    spared.exempt > 0 && `Exemptions spare ${plural(spared.exempt, "listed visitor")}.`,
    ...logs.map(
      ({ file, skipped, first_skipped: first }) =>
        first && `Skipped ${plural(skipped, "line")} of ${file}, starting with line ${first.line}: ${first.text}`,
    ),
    TIERS.some((tier) => tiers[tier].mostly_successful > 0) &&
      'A visitor whose requests mostly succeed may be a customer. Add it to "allow", exempt its path, or lower the weight of the feed.',
  ];
  const title = `${formatCount(listed)} of ${plural(visitors, "visitor")} listed`;
  return sections(
    [headline(warnings.length > 0 ? "degraded" : "healthy", title, [plural(requests, "request"), printable(source)])],
    warnings.flatMap(warningLines),
    table(["Tier", ">Visitors", ">Mostly successful", ">Requests hit", "Feeds"], summary),
    ...TIERS.map((tier) => visitorLines(tier, tiers[tier])),
    notes.flatMap((note) => (note ? noteLines(note) : [])),
  );
}
