import ipaddr from "ipaddr.js";

/** An IPv6 value is 32 hex digits, so that in both families `<` orders addresses and a Set can hash them. */
export type Address = { family: 4; value: number } | { family: 6; value: string };

/** `value` has no host bits, and `text` is the spelling Cloudflare stores. */
export type Prefix = Address & { length: number; text: string; hadHostBits: boolean };

function parseWithLibrary(text: string): ipaddr.IPv4 | ipaddr.IPv6 | undefined {
  // The library also takes octal, short forms and zone ids, none of which Cloudflare does.
  if (text.includes(":")) return !text.includes("%") && ipaddr.IPv6.isValid(text) ? ipaddr.IPv6.parse(text) : undefined;
  if (!/^(?:(?:0|[1-9]\d{0,2})\.){3}(?:0|[1-9]\d{0,2})$/.test(text)) return undefined;
  const octets = text.split(".").map(Number);
  return octets.every((octet) => octet <= 255) ? new ipaddr.IPv4(octets) : undefined;
}

function fromBytes(bytes: number[]): Address {
  if (bytes.length === 4) return { family: 4, value: bytes.reduce((value, byte) => value * 256 + byte, 0) };
  return { family: 6, value: Buffer.from(bytes).toString("hex") };
}

export function parseAddress(text: string): Address | undefined {
  const parsed = parseWithLibrary(text);
  return parsed && fromBytes(parsed.toByteArray());
}

export function parsePrefix(text: string): Prefix | undefined {
  const [addressText = "", lengthText, extra] = text.split("/");
  const parsed = parseWithLibrary(addressText);
  if (!parsed || extra !== undefined) return undefined;
  if (lengthText !== undefined && !/^(?:0|[1-9]\d{0,2})$/.test(lengthText)) return undefined;
  const bytes = parsed.toByteArray();
  const bits = bytes.length * 8;
  const length = lengthText === undefined ? bits : Number(lengthText);
  if (length > bits) return undefined;

  const masked = bytes.map((byte, index) => byte & (0xff00 >> Math.min(8, Math.max(0, length - index * 8))));
  const network = ipaddr.fromByteArray(masked).toString();
  return Object.assign(fromBytes(masked), {
    length,
    text: length === bits ? network : `${network}/${length}`,
    hadHostBits: masked.some((byte, index) => byte !== bytes[index]),
  });
}

export function compareAddresses(a: Address, b: Address): number {
  if (a.family !== b.family) return a.family - b.family;
  if (a.value === b.value) return 0;
  return a.value < b.value ? -1 : 1;
}

function leadingBits(address: Address, length: number): number | string {
  if (address.family === 4) return length === 0 ? 0 : address.value >> (32 - length);
  const digits = length >> 2;
  const whole = address.value.slice(0, digits);
  const spareBits = length & 3;
  return spareBits === 0 ? whole : whole + (Number.parseInt(address.value.charAt(digits), 16) >> (4 - spareBits));
}

/** Answers "does any prefix hold this address?" with one hash look-up per prefix length in use. */
export class PrefixSet {
  private readonly byLength = {
    4: new Map<number, Set<number | string>>(),
    6: new Map<number, Set<number | string>>(),
  };

  add(prefix: Prefix): void {
    const lengths = this.byLength[prefix.family];
    const networks = lengths.get(prefix.length) ?? new Set();
    lengths.set(prefix.length, networks.add(leadingBits(prefix, prefix.length)));
  }

  delete(prefix: Prefix): void {
    this.byLength[prefix.family].get(prefix.length)?.delete(leadingBits(prefix, prefix.length));
  }

  covers(address: Address): boolean {
    for (const [length, networks] of this.byLength[address.family]) {
      if (networks.has(leadingBits(address, length))) return true;
    }
    return false;
  }
}
