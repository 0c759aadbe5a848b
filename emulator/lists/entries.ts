import * as z from "zod";
import { parsePrefix } from "../addresses.ts";
import { CODES, Refusal } from "../errors.ts";
import { validated } from "../validate.ts";
import type { Entry } from "./item-store.ts";

const MAX_COMMENT_LENGTH = 500;
const SHORTEST_PREFIX = { 4: 8, 6: 12 } as const;

const itemsSchema = z.array(z.object({ ip: z.string(), comment: z.string().max(MAX_COMMENT_LENGTH).nullish() }));
const deletionSchema = z.object({ items: z.array(z.object({ id: z.string() })) });

export function ipEntry(ip: string, position: number, comment?: string): Entry {
  const prefix = parsePrefix(ip);
  if (prefix && prefix.length >= SHORTEST_PREFIX[prefix.family]) return { text: prefix.text, prefix, comment };
  const [code, family] = ip.includes(":") ? [CODES.invalidIpv6, "IPv6"] : [CODES.invalidIpv4, "IPv4"];
  throw new Refusal(400, code, `invalid ${family} address or prefix length at position ${position}`, {
    pointer: `/${position}/ip`,
  });
}

export function duplicateItem(position: number): Refusal {
  return new Refusal(400, CODES.duplicateItem, "filters.api.duplicate_item_value", { pointer: `/${position}/ip` });
}

/** The body of a POST or PUT of items. One bad item refuses them all. */
export function readEntries(body: unknown): Entry[] {
  const seen = new Set<string>();
  return validated(itemsSchema, body).map(({ ip, comment }, position) => {
    const entry = ipEntry(ip, position, comment ?? undefined);
    if (seen.has(entry.text)) throw duplicateItem(position);
    seen.add(entry.text);
    return entry;
  });
}

export function readItemIds(body: unknown): string[] {
  return validated(deletionSchema, body).items.map(({ id }) => id);
}
