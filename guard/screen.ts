import type { GuardSettings } from "../shared/guard-index/format.ts";
import { tierOf } from "../shared/guard-index/read.ts";
import { formatPrefix } from "../shared/ip/text.ts";
import { parseVisitor } from "./address.ts";
import { answerChallenge, isAnswer, returnToPage, serveChallenge } from "./challenge/flow.ts";
import { readPass } from "./challenge/pass.ts";
import { turnstileKeys } from "./challenge/turnstile.ts";
import { reportFault } from "./faults.ts";
import { indexCacheFor, type WaitUntil } from "./index-cache.ts";
import { countRequest, limiterPeriodSeconds } from "./limiter.ts";
import { type Bindings, isObserving, type Options } from "./options.ts";
import { blocked, tooManyRequests } from "./replies.ts";
import { hostOf, isExempt, isPaused, isStaticAsset } from "./scope.ts";
import type * as Public from "./types/index.d.ts";

/** `respond` is apart from the decision so that observe mode can take the one without the other. */
type Decision = Pick<Public.Verdict, "action" | "reason"> & { respond?: () => Response | Promise<Response> };

interface ListedVisit {
  request: Request;
  address: string;
  /** The IPv4 address or IPv6 /64, by which passes and counts go. */
  visitor: string;
  tier: Public.Tier;
  settings: GuardSettings;
}

/** Weak, so that a verdict lives no longer than its request, and the request needs no header that could be forged. */
const verdicts = new WeakMap<Request, Public.Verdict>();

export const verdictOf: typeof Public.verdictOf = (request) => verdicts.get(request);

/** Gives the verdict, and the response unless the request is to go on to the handler. Never rejects. */
export async function screen(
  request: Request,
  env: unknown,
  waitUntil: WaitUntil,
  options: Options,
): Promise<{ verdict: Public.Verdict; response: Response | undefined }> {
  const address = request.headers.get("CF-Connecting-IP");
  let verdict: Public.Verdict;
  let response: Response | undefined;
  try {
    const bindings = (env ?? {}) as Bindings;
    const { tier, action, reason, respond } = await judge(request, address, bindings, waitUntil, options);
    verdict = { address, tier, action, reason };
    if (respond && isObserving(options, bindings)) logObserved(request, verdict);
    else if (respond) response = await respond();
    // The visitor was released while the challenge was open, and the handler would not know this form.
    else if (isAnswer(request)) response = returnToPage(request);
  } catch (cause) {
    reportFault("internal", "guard() failed, so the request passes", cause);
    verdict = { address, tier: null, action: "pass", reason: "fault" };
  }
  verdicts.set(request, verdict);
  return { verdict, response };
}

function pass(reason: Public.Reason): Decision {
  return { action: "pass", reason };
}

async function judge(
  request: Request,
  address: string | null,
  env: Bindings,
  waitUntil: WaitUntil,
  options: Options,
): Promise<Decision & Pick<Public.Verdict, "tier">> {
  const prefix = address ? parseVisitor(address) : undefined;
  if (!address || !prefix) {
    reportFault("address", "A request has no address in CF-Connecting-IP, so it passes. Check what removes the header");
    return { tier: null, ...pass("no_address") };
  }
  const index = await indexCacheFor(options.kvBinding).current(env, waitUntil, options);
  if (!index) return { tier: null, ...pass("no_index") };
  const tier = tierOf(index, prefix);
  if (!tier) return { tier: null, ...pass("unlisted") };
  const visit = { request, address, visitor: formatPrefix(prefix), tier, settings: index.settings };
  return { tier, ...(await judgeListed(visit, env, options)) };
}

async function judgeListed(visit: ListedVisit, env: Bindings, options: Options): Promise<Decision> {
  const { request, address, visitor, tier, settings } = visit;
  const url = new URL(request.url);
  if (isPaused(settings, url)) return pass("paused");
  if (isExempt(settings, url, tier)) return pass("exempt");
  if (tier === "block") return { action: "block", reason: "listed", respond: () => blocked(address) };

  const limit = async (key: string): Promise<Decision> => {
    const name = options.limiterBinding;
    const reason = await countRequest({ name, value: env[name] }, key, settings);
    if (reason !== "over_limit") return pass(reason);
    return { action: "rate_limit", reason, respond: () => tooManyRequests(limiterPeriodSeconds(settings)) };
  };

  const keys = tier === "challenge" ? turnstileKeys(env) : undefined;
  if (keys) {
    const holder = { host: hostOf(url), visitor, secret: keys.secret };
    if (isAnswer(request)) {
      // Each answer costs a call to Turnstile. They are counted apart, so that they use up no page views.
      const counted = await limit(`answer ${visitor}`);
      const respond = (): Promise<Response> => answerChallenge(request, address, holder, keys, options.passSeconds);
      return counted.respond ? counted : { action: "challenge", reason: "listed", respond };
    }
    const held = await readPass(request, holder);
    if (held === "verified") return pass("challenge_passed");
    if (!held) return { action: "challenge", reason: "listed", respond: () => serveChallenge(request, keys) };
  }

  // The rate_limit tier, and the challenge tier where there are no keys or Turnstile was down.
  if (isExempt(settings, url, "rate_limit")) return pass("exempt");
  return isStaticAsset(settings, url) ? pass("static_asset") : limit(visitor);
}

function logObserved(request: Request, verdict: Public.Verdict): void {
  const { hostname: host, pathname: path } = new URL(request.url);
  console.log(JSON.stringify({ event: "guard_observed", ...verdict, host, path }));
}
