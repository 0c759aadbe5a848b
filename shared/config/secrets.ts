// The secrets that a feed names, as `${NAME}` in its url or headers.
import type { AllowFeed } from "./feed.ts";
import type { Config } from "./schema.ts";

export const SECRET_PLACEHOLDER = /\$\{(\w+)\}/g;

export function secretNames({ url, headers }: Pick<AllowFeed, "url" | "headers">): string[] {
  const matches = [url, ...Object.values(headers)].flatMap((text) => [...text.matchAll(SECRET_PLACEHOLDER)]);
  return [...new Set(matches.map(([, name = ""]) => name))];
}

export function feedSecretNames({ feeds, allowFeeds }: Config): string[] {
  return [...new Set([...feeds, ...allowFeeds].flatMap(secretNames))];
}
