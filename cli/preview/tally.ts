// Counts a log's requests by visitor. Of a visitor that no tier hits, only the address is kept.
import { isExempt, isStaticAsset } from "../../guard/scope.ts";
import type { Verdict } from "../../shared/api/replies.ts";
import { type Config, exemptionsOf } from "../../shared/config/schema.ts";
import type { GuardSettings } from "../../shared/guard-index/format.ts";
import { CLOUDFLARE_SPACE, SPECIAL_SPACE } from "../../shared/ip/special.ts";
import { formatPrefix } from "../../shared/ip/text.ts";
import { printable } from "../../shared/text.ts";
import { TIERS, type Tier } from "../../shared/tiers.ts";
import { SECOND_MS } from "../../shared/time.ts";
import { type LoggedRequest, timeMs } from "./parse.ts";

const NO_HOST = "unknown.invalid";
const MAX_AGENT_CHARS = 200;
/** Paused or without a rule, an entry is still in the WAF's lists. */
const IN_WAF: Verdict["reason"][] = ["enforced", "paused", "no_rule"];

export interface Visitor {
  ip: string;
  tier: Tier;
  /** False when only guard() would enforce it. */
  waf: boolean;
  score: number | null;
  /** Highest score first. Empty for a ban. */
  feeds: string[];
  requests: number;
  /** Answered with a status under 400. */
  successful: number;
  exempt: number;
  /** Requests that would be stopped: those not exempt or, for a rate limit, those past it. */
  hit: number;
  user_agent: string | null;
}

export class Tally {
  readonly requests = { all: 0, cloudflare: 0, private: 0, withoutHost: 0 };
  /** Listed visitors that an allow lets in. */
  allowed = 0;
  private readonly visitors = new Map<string, Visitor | null>();
  /** Rate-limited visitors' requests in each period. */
  private readonly periods = new Map<string, number>();
  private readonly settings: GuardSettings;

  constructor(
    private readonly config: Config,
    private readonly defaultHost?: string,
  ) {
    const { rateLimit } = config;
    this.settings = {
      paused: false,
      pausedZones: [],
      exemptions: exemptionsOf(config),
      staticExtensions: rateLimit.staticExtensions,
      rateLimit,
    };
  }

  get visitorCount(): number {
    return this.visitors.size;
  }

  get listed(): Visitor[] {
    return [...this.visitors.values()].filter((visitor) => visitor !== null);
  }

  /** Counts the request, or else gives the address that `learn` must be told about first. */
  add(request: LoggedRequest): string | undefined {
    if (SPECIAL_SPACE.covers(request.client)) {
      this.requests[CLOUDFLARE_SPACE.covers(request.client) ? "cloudflare" : "private"]++;
    } else {
      const ip = formatPrefix(request.client);
      const visitor = this.visitors.get(ip);
      if (visitor === undefined) return ip;
      if (visitor) this.charge(visitor, request);
    }
    this.requests.all++;
    return undefined;
  }

  learn(ip: string, { guard, verdict, grade, reason, score, feeds }: Verdict): void {
    const threats = (feeds ?? []).filter(({ kind }) => kind === "threat").sort((a, b) => b.score - a.score);
    if (reason === "allowed" && threats.length > 0) this.allowed++;
    const tier = TIERS.find((each) => each === guard || each === verdict || (reason === "paused" && each === grade));
    const counts = { requests: 0, successful: 0, exempt: 0, hit: 0, user_agent: null };
    const names = [...new Set(threats.map(({ feed }) => feed))];
    this.visitors.set(ip, tier ? { ip, tier, waf: IN_WAF.includes(reason), score, feeds: names, ...counts } : null);
  }

  private charge(visitor: Visitor, request: LoggedRequest): void {
    const { status, userAgent } = request;
    visitor.requests++;
    if (status !== undefined && status < 400) visitor.successful++;
    // A slice of a line would keep its whole chunk of the log in memory; a copy does not.
    if (userAgent && userAgent !== "-") visitor.user_agent ??= structuredClone(printable(userAgent, MAX_AGENT_CHARS));
    const url = this.urlOf(request);
    if (isExempt(this.settings, url, visitor.tier)) visitor.exempt++;
    else if (visitor.tier !== "rate_limit") visitor.hit++;
    else if (!isStaticAsset(this.settings, url) && this.isPastLimit(visitor, request)) visitor.hit++;
  }

  /** In fixed periods, so that the order of lines and files does not matter. Lines with no time share one. */
  private isPastLimit({ ip }: Visitor, request: LoggedRequest): boolean {
    const { requests, periodSeconds } = this.config.rateLimit;
    const key = `${ip} ${Math.floor(timeMs(request) / (periodSeconds * SECOND_MS))}`;
    const count = (this.periods.get(key) ?? 0) + 1;
    this.periods.set(key, count);
    return count > requests;
  }

  private urlOf({ host = this.defaultHost, target }: LoggedRequest): URL {
    if (host === undefined) this.requests.withoutHost++;
    const origin = host && /^[\w.-]+(:\d+)?$/.test(host) && URL.canParse(`http://${host}`) ? host : NO_HOST;
    const path = target.replace(/^https?:\/\/[^/]*/i, "");
    return new URL(`http://${origin}${path.startsWith("/") ? path : "/"}`);
  }
}
