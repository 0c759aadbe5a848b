import * as z from "zod";
import { parsePrefix } from "../ip/text.ts";
import { DAY_MS, parseDuration } from "../time.ts";

const LONGEST_DURATION_MS = 3650 * DAY_MS;

export const durationText = z.string().refine(
  (text) => {
    const ms = parseDuration(text) ?? 0;
    return ms > 0 && ms <= LONGEST_DURATION_MS;
  },
  { error: 'expected a duration with its unit, such as "30m", "12h" or "7d", of up to ten years' },
);

/** For text that `durationText` has passed. */
export function durationMs(text: string): number {
  return parseDuration(text) ?? 0;
}

export const prefixText = z
  .string()
  .trim()
  .refine((text) => parsePrefix(text) !== undefined, {
    error: (issue) =>
      `${JSON.stringify(String(issue.input).slice(0, 60))} is not an address or a CIDR prefix, such as 81.2.69.7 or 81.2.69.0/28`,
    abort: true,
  });

export const hostName = z
  .string()
  .trim()
  .toLowerCase()
  .max(253)
  .regex(/^[a-z0-9_-]+(\.[a-z0-9_-]+)+$/, {
    error: 'expected a host name such as "example.com", in ASCII, with no scheme, port, path or wildcard',
  });
