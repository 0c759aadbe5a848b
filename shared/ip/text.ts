import { type Family, makePrefix, type Prefix } from "./prefix.ts";

const DOT = 0x2e;
const ZERO = 0x30;
const HEX_GROUP = /^[0-9a-f]{1,4}$/i;
const PREFIX_LENGTH = /^\d{1,3}$/;
const LONGEST_TEXT = "ffff:ffff:ffff:ffff:ffff:ffff:255.255.255.255/128".length;
const MAPPED_IPV4_BITS = 96;

/** Zero-padded octets are decimal, as feeds mean them, never octal. */
export function parseIpv4(text: string): number | undefined {
  let address = 0;
  let octet = 0;
  let digits = 0;
  let dots = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === DOT && digits > 0) {
      address = address * 256 + octet;
      octet = 0;
      digits = 0;
      dots++;
      continue;
    }
    const digit = code - ZERO;
    octet = octet * 10 + digit;
    if (digit < 0 || digit > 9 || ++digits > 3 || octet > 255) return undefined;
  }
  return dots === 3 && digits > 0 ? address * 256 + octet : undefined;
}

function parseGroups(text: string, mayEndInIpv4: boolean): number[] | undefined {
  const groups: number[] = [];
  const parts = text === "" ? [] : text.split(":");
  for (const [index, part] of parts.entries()) {
    if (HEX_GROUP.test(part)) {
      groups.push(Number.parseInt(part, 16));
      continue;
    }
    const ipv4 = mayEndInIpv4 && index === parts.length - 1 ? parseIpv4(part) : undefined;
    if (ipv4 === undefined) return undefined;
    groups.push(ipv4 >>> 16, ipv4 & 0xffff);
  }
  return groups;
}

type Words = [number, number, number, number];

function parseIpv6(text: string): Words | undefined {
  const [before = "", after, extra] = text.split("::");
  const head = parseGroups(before, after === undefined);
  const tail = parseGroups(after ?? "", true);
  if (!head || !tail || extra !== undefined) return undefined;
  const omitted = 8 - head.length - tail.length;
  if (after === undefined ? omitted !== 0 : omitted < 1) return undefined;
  const groups = [...head, ...new Array<number>(omitted).fill(0), ...tail];
  const word = (index: number): number => (groups[index] ?? 0) * 0x10000 + (groups[index + 1] ?? 0);
  return [word(0), word(2), word(4), word(6)];
}

function isMappedIpv4(words: Words): boolean {
  return words[0] === 0 && words[1] === 0 && words[2] === 0xffff;
}

/** Reads an address or a CIDR prefix, with nothing around it. An IPv4-mapped IPv6 address is IPv4. */
export function parsePrefix(text: string): Prefix | undefined {
  if (text.length > LONGEST_TEXT) return undefined;
  const slash = text.indexOf("/");
  if (slash >= 0 && !PREFIX_LENGTH.test(text.slice(slash + 1))) return undefined;
  const address = slash < 0 ? text : text.slice(0, slash);
  const given = slash < 0 ? undefined : Number(text.slice(slash + 1));

  const ipv4 = parseIpv4(address);
  if (ipv4 !== undefined) return (given ?? 32) <= 32 ? makePrefix(4, ipv4, 0, given ?? 32) : undefined;

  const words = parseIpv6(address);
  const length = given ?? 128;
  if (!words || length > 128) return undefined;
  if (isMappedIpv4(words) && length >= MAPPED_IPV4_BITS) return makePrefix(4, words[3], 0, length - MAPPED_IPV4_BITS);
  return makePrefix(6, words[0], words[1], length);
}

/** For text that was validated before it was stored, or that is in the source. */
export function toPrefix(text: string): Prefix {
  const prefix = parsePrefix(text);
  if (!prefix) throw new Error(`${JSON.stringify(text)} is not an address or a prefix`);
  return prefix;
}

/** One address with all its bits, as the ends of a range need. */
export interface Address {
  family: Family;
  bits: bigint;
}

export function parseAddress(text: string): Address | undefined {
  if (text.length > LONGEST_TEXT) return undefined;
  const ipv4 = parseIpv4(text);
  if (ipv4 !== undefined) return { family: 4, bits: BigInt(ipv4) };
  const words = parseIpv6(text);
  if (!words) return undefined;
  if (isMappedIpv4(words)) return { family: 4, bits: BigInt(words[3]) };
  return { family: 6, bits: words.reduce((bits, word) => (bits << 32n) | BigInt(word), 0n) };
}

/** The spelling that Cloudflare stores: no /32, lower case, no leading zeros. */
export function formatPrefix({ family, high, low, length }: Prefix): string {
  if (family === 4) {
    const address = `${high >>> 24}.${(high >>> 16) & 255}.${(high >>> 8) & 255}.${high & 255}`;
    return length === 32 ? address : `${address}/${length}`;
  }
  // The last four groups are zero, so the longest run of zeros is always the one at the end.
  const groups = [high >>> 16, high & 0xffff, low >>> 16, low & 0xffff];
  while (groups.at(-1) === 0) groups.pop();
  return `${groups.map((group) => group.toString(16)).join(":")}::/${length}`;
}
