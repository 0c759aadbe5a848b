// A list saved as JSON: Cloudflare's, our own, or plain addresses.
import * as z from "zod";
import { errorMessage, printable } from "../../shared/text.ts";
import { addressesIn, checkSize, isOpposite, type Kind, type Reading, refuse, withReason } from "./reading.ts";

const MARK_KEYS = ["action", "mode", "verdict", "type", "status", "state", "list"];

const text = z.string().nullish();
const itemSchema = z.union([
  z.string().transform((ip) => ({ ip, comment: undefined })),
  z
    .object({ ip: z.string(), address: text, comment: text, reason: text, description: text })
    .transform((item) => ({ ip: item.address ?? item.ip, comment: item.comment ?? item.reason ?? item.description })),
]);

export function readJson(content: string, kind: Kind): Reading {
  let json: unknown;
  try {
    json = JSON.parse(content);
  } catch (error) {
    refuse(`The file starts as JSON, but is not valid (${errorMessage(error)})`, "Save or download it again.");
  }
  const { result, items, bans, allows, total, result_info } = Object(json);
  const [own, other] = kind === "ban" ? [bans, allows] : [allows, bans];
  const list: unknown = Array.isArray(json) ? json : (result ?? items ?? own);
  if (list === undefined && Array.isArray(other))
    refuse(`The file holds only ${kind === "ban" ? "allows" : "bans"}`, "Check --as, or save its addresses as text.");
  if (!Array.isArray(list)) refuse("The JSON holds no list", 'Give a list of addresses, or of {"ip", "comment"}.');
  if (result_info?.cursors?.after || total > list.length)
    refuse("The file is one page of a longer list", "Import a Cloudflare list by its name, or save all of it.");
  const reading: Reading = { entries: [], leftOut: [] };
  for (const [index, given] of list.entries()) {
    const item = itemSchema.safeParse(given).data;
    const isMarked = MARK_KEYS.some((key) => isOpposite(Object(given)[key], kind));
    const ips = item && !isMarked ? addressesIn(item.ip) : [];
    reading.entries.push(...withReason(ips, item?.comment));
    checkSize(reading.entries.length + reading.leftOut.length);
    const cause = isMarked ? `is marked as no ${kind}` : "has no address";
    if (ips.length === 0) reading.leftOut.push(`Item ${index + 1} ${cause}: ${printable(JSON.stringify(given), 60)}`);
  }
  return reading;
}
