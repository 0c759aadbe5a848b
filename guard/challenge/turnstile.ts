import { SECOND_MS } from "../../shared/time.ts";
import { reportFault } from "../faults.ts";
import type { Bindings } from "../options.ts";

export const TURNSTILE_ORIGIN = "https://challenges.cloudflare.com";
/** Set on our widget, so that a token from another form on the site is no answer to it. */
export const WIDGET_ACTION = "portcullis";

const VERIFY_TIMEOUT_MS = 5 * SECOND_MS;
/** No visitor can cause these. Any other refusal is taken to be about the token. */
const OUR_FAULTS = ["missing-input-secret", "invalid-input-secret", "internal-error"];
/** Cloudflare's test secret that passes everything, with a made-up host and action. */
const TEST_SECRET = "1x0000000000000000000000000000000AA";

export interface TurnstileKeys {
  siteKey: string;
  secret: string;
}

interface Verification {
  success?: unknown;
  hostname?: unknown;
  action?: unknown;
  "error-codes"?: string[];
}

export function turnstileKeys(env: Bindings): TurnstileKeys | undefined {
  const text = (value: unknown): string => (typeof value === "string" ? value.trim() : "");
  const siteKey = text(env.TURNSTILE_SITE_KEY);
  const secret = text(env.TURNSTILE_SECRET_KEY);
  if (/^[\w-]+$/.test(siteKey) && secret) return { siteKey, secret };
  if (env.TURNSTILE_SITE_KEY || env.TURNSTILE_SECRET_KEY) {
    reportFault(
      "keys",
      "TURNSTILE_SITE_KEY or TURNSTILE_SECRET_KEY is missing or malformed, so the challenge tier is rate-limited instead. Set both",
    );
  }
  return undefined;
}

export async function verifyToken(
  token: string,
  address: string,
  host: string,
  { secret }: TurnstileKeys,
): Promise<"verified" | "refused" | "unavailable"> {
  try {
    const response = await fetch(`${TURNSTILE_ORIGIN}/turnstile/v0/siteverify`, {
      method: "POST",
      body: new URLSearchParams({ secret, response: token, remoteip: address }),
      signal: AbortSignal.timeout(VERIFY_TIMEOUT_MS),
    });
    if (response.status >= 500 || response.status === 429) throw new Error(`siteverify answered ${response.status}`);
    const { success, hostname, action, "error-codes": codes } = await response.json<Verification>();
    if (success === true) {
      return secret === TEST_SECRET || (hostname === host && action === WIDGET_ACTION) ? "verified" : "refused";
    }
    const fault = success === false ? codes?.find((code) => OUR_FAULTS.includes(code)) : "no verdict";
    if (fault) throw new Error(`siteverify answered ${fault}`);
    return "refused";
  } catch (cause) {
    reportFault(
      "turnstile",
      "Turnstile could not verify an answer, so challenged visitors are rate-limited instead. If it lasts, check TURNSTILE_SECRET_KEY",
      cause,
    );
    return "unavailable";
  }
}
