import * as z from "zod";
import { durationText } from "./fields.ts";

export const FEED_FORMATS = ["text", "csv", "json", "ndjson", "stix"] as const;
export type FeedFormat = (typeof FEED_FORMATS)[number];

const column = z.union([z.int().positive(), z.string().min(1)]);

/** How to read a file. Nothing here is needed unless the file is ambiguous or has scores. */
const readingShape = {
  format: z.enum(FEED_FORMATS).optional().describe("Overrides the format detected from the content"),
  column: column.optional().describe("The address column, by name or by number from 1"),
  field: z
    .union([z.string().min(1), z.array(z.string().min(1)).min(1)])
    .optional()
    .describe('The JSON address field or fields, by dotted path, such as "hooks" or "prefixes.ip_prefix"'),
  service: z
    .union([z.string().min(1), z.array(z.string().min(1)).min(1)])
    .optional()
    .describe('Keeps only the JSON records with this "service", such as "CLOUDFRONT"'),
};

const scoreShape = {
  scoreColumn: column.optional().describe("The column that holds each entry's own score"),
  scoreField: z.string().min(1).optional().describe("The JSON field that holds each entry's own score"),
};

export const allowFeedSchema = z.strictObject({
  name: z
    .string()
    .regex(/^[A-Za-z0-9][\w.-]{0,63}$/, { error: "expected up to 64 letters, digits, dots, hyphens and underscores" }),
  url: z.string().min(1).describe("Where the feed is published. A local run also takes a file path"),
  ...readingShape,
  interval: durationText.default("1h").describe("The time between fetches"),
  timeout: durationText.default("30s"),
  headers: z
    .record(z.string().regex(/^[\w-]+$/), z.string())
    .default({})
    // biome-ignore lint/suspicious/noTemplateCurlyInString: this is the config's own placeholder syntax
    .describe("Request headers. ${NAME} in a value, or in the url, is filled from the collector's secret NAME"),
  mayBeEmpty: z.boolean().default(false).describe("Accepts a copy with no entries"),
  terms: z.string().optional().describe("Where the publisher's terms are"),
});

export const feedSchema = allowFeedSchema.extend({
  ...scoreShape,
  weight: z.number().nonnegative().max(1000).default(1).describe("The score that the feed gives each entry"),
  group: z.string().min(1).max(64).optional().describe("Feeds in one group count once, by their highest score"),
  maxAge: durationText.default("3d").describe("How long the last good copy is used while the feed fails"),
});

export type AllowFeed = z.output<typeof allowFeedSchema>;
export type Feed = z.output<typeof feedSchema>;
export type ReadingOptions = Pick<Feed, keyof typeof readingShape | keyof typeof scoreShape>;
