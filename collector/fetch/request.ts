import type { AllowFeed } from "../../shared/config/feed.ts";
import { SECRET_PLACEHOLDER, secretNames } from "../../shared/config/secrets.ts";
import type { Secrets } from "../ports.ts";

const WEB_URL = /^https?:\/\//i;
/** In a secret that is a whole URL, a path segment or query value this long is taken for the key. */
const KEY_IN_URL = /(?<=[^/][/=])[\w.~%+-]{16,}/g;

/** A fetch that gave no copy. The message is a cause for people, with no full stop. */
export class FetchFailure extends Error {
  constructor(
    message: string,
    readonly retryAfterMs?: number,
  ) {
    super(message);
  }
}

export interface FeedRequest {
  url: URL;
  /** Sent to the feed's own origin only. */
  headers: Record<string, string>;
}

type Target = Pick<AllowFeed, "url" | "headers">;

function secretValue(secrets: Secrets, name: string): string {
  // A secret that was piped in often ends in a line break.
  return Object.hasOwn(secrets, name) ? (secrets[name] ?? "").trim() : "";
}

/** What must never be shown, nor sent to anyone but this feed's server. */
export function secretsUsedBy(feed: Target, secrets: Secrets): string[] {
  const values = secretNames(feed).map((name) => secretValue(secrets, name));
  const keys = values.filter((value) => WEB_URL.test(value)).flatMap((url) => url.match(KEY_IN_URL) ?? []);
  return [...values, ...keys].filter((value) => value !== "");
}

export function buildRequest(feed: Target, secrets: Secrets): FeedRequest {
  const missing = secretNames(feed).filter((name) => secretValue(secrets, name) === "");
  if (missing.length > 0) {
    const commands = missing.map((name) => `wrangler secret put ${name} --name intelligence-collector`);
    throw new FetchFailure(`the collector has no secret ${missing.join(" or ")} (${commands.join("; ")})`);
  }
  const fill = (text: string): string => text.replace(SECRET_PLACEHOLDER, (_, name) => secretValue(secrets, name));
  const filledUrl = feed.url.replace(SECRET_PLACEHOLDER, (_, name, offset) => {
    const value = secretValue(secrets, name);
    return feed.url.slice(0, offset).includes("?") ? encodeURIComponent(value) : value;
  });
  const headers = Object.entries(feed.headers).map(([name, value]) => [name.toLowerCase(), fill(value)]);
  return { url: locate(filledUrl.trim(), secrets), headers: Object.fromEntries(headers) };
}

function locate(location: string, { LOCAL_FEED_SERVER: fileServer }: Secrets): URL {
  const isWeb = WEB_URL.test(location);
  if (!isWeb && !fileServer) {
    throw new FetchFailure('its url does not start with "https://" or "http://", and only a local run can read a file');
  }
  const url = parseUrl(isWeb ? location : `${fileServer}/${encodeURIComponent(location)}`);
  if (!url) throw new FetchFailure("its url is not a valid URL");
  if (url.username || url.password) {
    throw new FetchFailure('its url holds a user name or password, which belongs in an "Authorization" header');
  }
  return url;
}

export function parseUrl(text: string, base?: URL): URL | undefined {
  try {
    return new URL(text, base);
  } catch {
    return undefined;
  }
}
