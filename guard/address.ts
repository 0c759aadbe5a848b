import type { Prefix } from "../shared/ip/prefix.ts";
import { parseIpv4 } from "../shared/ip/text.ts";

const COLON = 0x3a;
const GROUPS = 8;
const MAPPED_IPV4 = /^::ffff:/i;

/** One visitor: an IPv4 address or an IPv6 /64. */
export function parseVisitor(text: string): Prefix | undefined {
  const ipv4 = parseIpv4(text.charCodeAt(0) === COLON ? text.replace(MAPPED_IPV4, "") : text);
  return ipv4 === undefined ? parseIpv6(text) : { family: 4, high: ipv4, low: 0, length: 32 };
}

function hexDigit(code: number): number {
  if (code >= 0x30 && code <= 0x39) return code - 0x30;
  const lower = code | 0x20;
  return lower >= 0x61 && lower <= 0x66 ? lower - 0x57 : -1;
}

/** In one pass, because the general parser in shared/ip alone takes longer than a whole lookup may. */
function parseIpv6(text: string): Prefix | undefined {
  const groups = [0, 0, 0, 0, 0, 0, 0, 0];
  let count = 0;
  let gapAt = text.startsWith("::") ? 0 : GROUPS;
  for (let at = gapAt === 0 ? 2 : 0; at < text.length; ) {
    const start = at;
    let group = 0;
    for (; at < text.length && text.charCodeAt(at) !== COLON; at++) {
      const digit = hexDigit(text.charCodeAt(at));
      if (digit < 0 || at - start === 4) return undefined;
      group = group * 16 + digit;
    }
    if (at === start || count === GROUPS) return undefined;
    groups[count++] = group;
    if (++at === text.length) return undefined;
    if (at < text.length && text.charCodeAt(at) === COLON) {
      if (gapAt < GROUPS || count === GROUPS) return undefined;
      gapAt = count;
      at++;
    }
  }
  if (gapAt < GROUPS ? count === GROUPS : count < GROUPS) return undefined;
  const omitted = GROUPS - count;
  const group = (at: number): number =>
    (at < gapAt ? groups[at] : at < gapAt + omitted ? 0 : groups[at - omitted]) ?? 0;
  return { family: 6, high: group(0) * 0x10000 + group(1), low: group(2) * 0x10000 + group(3), length: 64 };
}
