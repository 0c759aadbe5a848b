import { plural } from "../../shared/text.ts";
import { namesAside, namesHost } from "./names.ts";
import { list, Refusal } from "./refusal.ts";
import type { Tally } from "./tally.ts";

export interface Candidate {
  name: string;
  /** For a JSON field: the name with those of its parents. */
  path?: string;
  /** For messages. */
  label: string;
  tally: Tally;
}

/** A column of other things is not a rival for holding under a tenth as many addresses as the fullest one. */
const STRAY_SHARE = 0.1;

/** The one column or field that holds addresses, or an IPv4 one and an IPv6 one. Throws if several could be meant. */
export function chooseSource(all: readonly Candidate[], setting: "column" | "field", warning = ""): Candidate[] {
  const holders = all.filter(({ name, tally }) => tally.lines > 0 && !namesAside(name));
  const most = Math.max(...holders.map(({ tally }) => tally.lines));
  const serious = holders.filter(({ tally }) => tally.lines > tally.others || tally.lines >= most * STRAY_SHARE);
  const preferred = serious.filter(({ name }) => !namesHost(name));
  const rivals = preferred.length > 0 ? preferred : serious;
  if (rivals.length <= 1 || isFamilyPair(rivals)) return rivals;
  const choices = rivals.map(({ label, tally }) => `${label} (${plural(tally.lines, "address", "addresses")})`);
  throw new Refusal(
    "ambiguous",
    `More than one ${setting} holds addresses: ${list(choices)}. Set "${setting}" to say which to read.${warning}`,
  );
}

/** Names such as "src" and "dst" mean two things, even on a day when their families happen to differ. */
function isFamilyPair(rivals: readonly Candidate[]): boolean {
  const ipv4 = rivals.find(({ tally }) => !tally.hasIpv6);
  const ipv6 = rivals.find(({ tally }) => !tally.hasIpv4);
  return rivals.length === 2 && ipv4 !== undefined && ipv6 !== undefined && /6|^\d*$/.test(ipv6.path ?? ipv6.name);
}
