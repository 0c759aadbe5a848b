import { comparePrefixes, type Prefix } from "../../shared/ip/prefix.ts";
import type { PrefixTable } from "../../shared/ip/table.ts";
import { Cover } from "./cover.ts";

/** Keeps a feed's wild score finite in the 32 bits that store it. */
const MAX_SCORE = 1_000_000;

export interface ScoringFeed {
  /** With their own scores. */
  entries: PrefixTable;
  weight: number;
  group: string | null;
}

/** To four decimals, so that 0.7 + 3.3 reaches a threshold of 4 though neither is exact in binary. */
export function roundScore(score: number): number {
  return Math.min(Math.round(score * 10_000) / 10_000, MAX_SCORE);
}

/**
 * Emits every prefix that some feed lists, in table order, with the sum over the feeds that cover all of it. A feed
 * counts by its highest covering entry, and a group by its highest feed. It is one merge, and holds no rows.
 *
 * Returns, for each feed, the number of its entries that no other feed covers.
 */
export function scoreRows(feeds: readonly ScoringFeed[], emit: (row: Prefix, score: number) => void): number[] {
  const walkers = feeds.map(({ entries, weight, group }, index) => ({
    cover: new Cover(entries),
    weight,
    slot: group === null ? index : feeds.findIndex((feed) => feed.group === group),
    unique: 0,
  }));
  const highest = new Float64Array(feeds.length);
  for (let row = firstUpcoming(walkers); row; row = firstUpcoming(walkers)) {
    let score = 0;
    let covering = 0;
    let lastCovering = walkers[0];
    for (let slot = 0; slot < highest.length; slot++) highest[slot] = 0;
    for (const walker of walkers) {
      if (!walker.cover.moveTo(row)) continue;
      covering++;
      lastCovering = walker;
      const gain = walker.weight * walker.cover.highestValue() - (highest[walker.slot] ?? 0);
      if (!(gain > 0)) continue;
      highest[walker.slot] = (highest[walker.slot] ?? 0) + gain;
      score += gain;
    }
    emit(row, roundScore(score));
    if (covering > 1 || !lastCovering) continue;
    lastCovering.unique++;
    // Most rows are addresses that one feed alone lists, in runs that need none of the above.
    const { cover, weight } = lastCovering;
    if (row.family !== 4 || row.length < 32 || cover.holders.length > 1) continue;
    const next = firstUpcoming(walkers, cover);
    const limit = next?.family === 4 ? next.high : Number.POSITIVE_INFINITY;
    lastCovering.unique += cover.passAddresses(limit, (address, value) => emit(address, roundScore(weight * value)));
  }
  return walkers.map(({ unique }) => unique);
}

function firstUpcoming(walkers: readonly { cover: Cover }[], except?: Cover): Prefix | undefined {
  let first: Prefix | undefined;
  for (const { cover } of walkers) {
    if (cover !== except && cover.upcoming && (!first || comparePrefixes(cover.upcoming, first) < 0))
      first = cover.upcoming;
  }
  return first;
}
