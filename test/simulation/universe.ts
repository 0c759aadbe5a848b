// Every address that a history can mention: few enough to ask the edge about each, and close enough to collide.
import { PrefixSet, parseAddress, parsePrefix } from "../../emulator/addresses.ts";
import { addresses } from "../support/world.ts";

const V4_BITS = 5;
const V6_BITS = 3;
/** Private, and Cloudflare's own. */
export const SPECIAL = ["10.0.0.1", "104.16.5.9"];

const v4 = (index) => `45.61.0.${index}`;
const v6 = (index) => (index === 0 ? "2a0b:4d00:17::" : `2a0b:4d00:17:${index}::`);

export class Universe {
  #members = new Map();

  /** The crowd is single addresses, enough of them for a hold or to overflow a rule. */
  constructor(crowdSize) {
    this.crowd = addresses(crowdSize);
    this.ips = [
      ...Array.from({ length: 2 ** V4_BITS }, (_, index) => v4(index)),
      ...Array.from({ length: 2 ** V6_BITS }, (_, index) => `${v6(index)}1`),
      ...SPECIAL,
      ...this.crowd,
    ];
    this.parsed = this.ips.map(parseAddress);
  }

  /** The addresses that a prefix holds. */
  within(text) {
    if (!this.#members.has(text)) {
      const prefix = new PrefixSet();
      prefix.add(parsePrefix(text));
      this.#members.set(
        text,
        this.ips.filter((_, index) => prefix.covers(this.parsed[index])),
      );
    }
    return this.#members.get(text);
  }

  withinAny(texts) {
    return new Set(texts.flatMap((text) => this.within(text)));
  }

  randomPrefix(random) {
    const hostBits = random.pick([0, 0, 0, 0, 1, 1, 2, 3]);
    const start = (bits) => (random.int(0, 2 ** bits - 1) >> hostBits) << hostBits;
    if (random.chance(0.2)) return `${v6(start(V6_BITS))}/${64 - hostBits}`;
    return v4(start(V4_BITS)) + (hostBits > 0 ? `/${32 - hostBits}` : "");
  }

  /** The narrowest prefix that the enforcer tells apart. */
  prefixOf(ip) {
    return ip.includes(":") ? `${ip.slice(0, -1)}/64` : ip;
  }
}
