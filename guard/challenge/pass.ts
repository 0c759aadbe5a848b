// The cookie that a visitor holds after a challenge: VERSION.KIND.EXPIRY.SIGNATURE, with the expiry in Unix seconds.
import { SECOND_MS } from "../../shared/time.ts";

const COOKIE_NAME = "portcullis_pass";
const VERSION = "v1";
const COOKIE = new RegExp(
  `(?:^|[;,] *)${COOKIE_NAME}=(${VERSION}\\.(verified|unverified)\\.(\\d{1,12}))\\.([0-9a-f]{64})(?=[;,]|$)`,
  "g",
);
/** A sibling host can set a cookie of the same name, but each one tried costs a signature. */
const MAX_COOKIES_TRIED = 3;

/** "unverified" is given while Turnstile is down, and its holder is rate-limited instead. */
export type PassKind = "verified" | "unverified";

/** A pass is good for this visitor on this host, for as long as the secret stays the same. */
export interface Holder {
  host: string;
  visitor: string;
  secret: string;
}

function signingKey({ secret }: Holder): Promise<CryptoKey> {
  const algorithm = { name: "HMAC", hash: "SHA-256" };
  return crypto.subtle.importKey("raw", new TextEncoder().encode(secret), algorithm, false, ["sign", "verify"]);
}

function signedText({ host, visitor }: Holder, claim: string): Uint8Array {
  return new TextEncoder().encode([COOKIE_NAME, host, visitor, claim].join("\n"));
}

/** The value of a Set-Cookie header. */
export async function issuePass(holder: Holder, kind: PassKind, seconds: number, isHttps: boolean): Promise<string> {
  const claim = `${VERSION}.${kind}.${Math.floor(Date.now() / SECOND_MS) + seconds}`;
  const signature = await crypto.subtle.sign("HMAC", await signingKey(holder), signedText(holder, claim));
  const hex = Array.from(new Uint8Array(signature), (byte) => byte.toString(16).padStart(2, "0")).join("");
  // The pass grants nothing but entry, and must come along when a payment or sign-in page posts the visitor back.
  const reach = isHttps ? "Secure; SameSite=None" : "SameSite=Lax";
  return `${COOKIE_NAME}=${claim}.${hex}; Max-Age=${seconds}; Path=/; HttpOnly; ${reach}`;
}

export async function readPass(request: Request, holder: Holder): Promise<PassKind | undefined> {
  const cookies = [...(request.headers.get("Cookie") ?? "").matchAll(COOKIE)].slice(0, MAX_COOKIES_TRIED);
  for (const [, claim = "", kind, expiry, hex = ""] of cookies) {
    if (Number(expiry) * SECOND_MS <= Date.now()) continue;
    const signature = Uint8Array.from(hex.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
    if (await crypto.subtle.verify("HMAC", await signingKey(holder), signature, signedText(holder, claim))) {
      return kind === "verified" ? kind : "unverified";
    }
  }
  return undefined;
}
