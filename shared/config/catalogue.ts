import type * as z from "zod";
import type { allowFeedSchema, feedSchema } from "./feed.ts";

/** A catalogue name stands for one feed, or for one per address family. */
export type Catalogue<Schema extends z.ZodType> = Record<string, z.input<Schema>[]>;

function named<Entry extends { name: string }>(...entries: Entry[]): Record<string, Entry[]> {
  return Object.fromEntries(entries.map((entry) => [entry.name, [entry]]));
}

const drop = {
  format: "ndjson",
  weight: 4,
  group: "drop",
  interval: "12h",
  terms: "https://www.spamhaus.org/drop/terms/",
} as const;
const dropV4 = { ...drop, name: "spamhaus-drop-v4", url: "https://www.spamhaus.org/drop/drop_v4.json" };
const dropV6 = { ...drop, name: "spamhaus-drop-v6", url: "https://www.spamhaus.org/drop/drop_v6.json" };

export const FEED_CATALOGUE: Catalogue<typeof feedSchema> = {
  "spamhaus-drop": [dropV4, dropV6],
  ...named<z.input<typeof feedSchema>>(
    dropV4,
    dropV6,
    {
      name: "ipsum",
      url: "https://raw.githubusercontent.com/stamparm/ipsum/master/ipsum.txt",
      format: "text",
      scoreColumn: 2,
      group: "ipsum",
      interval: "6h",
      terms: "https://github.com/stamparm/ipsum/blob/master/LICENSE",
    },
    {
      name: "et-compromised",
      url: "https://rules.emergingthreats.net/blockrules/compromised-ips.txt",
      format: "text",
      weight: 2,
      group: "ipsum",
      interval: "12h",
      terms: "https://rules.emergingthreats.net/",
    },
  ),
};

const cloudflare = { format: "text", interval: "24h", terms: "https://www.cloudflare.com/ips/" } as const;

export const ALLOW_CATALOGUE: Catalogue<typeof allowFeedSchema> = {
  cloudflare: [
    { ...cloudflare, name: "cloudflare-v4", url: "https://www.cloudflare.com/ips-v4" },
    { ...cloudflare, name: "cloudflare-v6", url: "https://www.cloudflare.com/ips-v6" },
  ],
  ...named<z.input<typeof allowFeedSchema>>(
    {
      name: "googlebot",
      url: "https://developers.google.com/static/crawling/ipranges/common-crawlers.json",
      format: "json",
      interval: "24h",
    },
    { name: "bingbot", url: "https://www.bing.com/toolbox/bingbot.json", format: "json", interval: "24h" },
  ),
};

export const DEFAULT_FEEDS = ["ipsum", "et-compromised", "spamhaus-drop"];
export const DEFAULT_ALLOW_FEEDS = ["googlebot", "bingbot", "cloudflare"];
