// A column inserted before the score leaves a feed's size as it was, while a port or a count is read as its score.
import type { PrefixTable } from "../../shared/ip/table.ts";
import { GROWTH_LIMIT, SMALL_FEED_ENTRIES } from "./size.ts";

/** Enough for a mean within a few percent, at a cost that does not grow with the feed. */
const SAMPLE_SIZE = 2000;
/** At each end. A few huge counts must not move the mean. */
const TRIMMED_SHARE = 0.01;
/** IPsum's mean moves by under 5% from one day to the next. */
const SCORE_LIMIT = 3;

/** Of the scores that are left after trimming. */
export interface ScoreProfile {
  entries: number;
  mean: number;
  median: number;
  /** "uniform" if every score is the same, trimmed or not. */
  spread: "uniform" | "narrow" | "varied";
}

export function profileScores({ size, values }: PrefixTable): ScoreProfile {
  const count = Math.min(size, SAMPLE_SIZE);
  const sample = Float32Array.from({ length: count }, (_, index) => values[Math.floor((index * size) / count)] ?? 0);
  const trimmed = Math.floor(count * TRIMMED_SHARE);
  const kept = sample.sort().subarray(trimmed, count - trimmed);
  const isUniform = sample[0] === sample.at(-1);
  return {
    entries: size,
    mean: kept.reduce((sum, score) => sum + score / kept.length, 0),
    median: kept[kept.length >> 1] ?? 0,
    spread: isUniform ? "uniform" : kept[0] === kept.at(-1) ? "narrow" : "varied",
  };
}

export interface ScoreJump {
  reason: "scores_moved";
  cause: string;
}

export function scoreJump(before: ScoreProfile, after: ScoreProfile): ScoreJump | undefined {
  const isSmall = before.entries < SMALL_FEED_ENTRIES && after.entries < GROWTH_LIMIT * SMALL_FEED_ENTRIES;
  if (isSmall || before.entries === 0 || after.entries === 0) return undefined;
  const show = (score: number): number => Number(score.toFixed(2));
  const jump = (what: string): ScoreJump => ({
    reason: "scores_moved",
    cause: `${what}, as happens when another column or field takes the place of the score`,
  });
  for (const measure of ["median", "mean"] as const) {
    const [from, to] = [before[measure], after[measure]];
    const [low, high] = [Math.min(from, to), Math.max(from, to)];
    // Where about half of the scores are 0, one more entry can tip the median.
    if (high === 0 || (measure === "median" && low === 0)) continue;
    if (high >= SCORE_LIMIT * low) return jump(`its ${measure} score went from ${show(from)} to ${show(to)}`);
  }
  const isFlattened = before.spread === "varied" && after.spread === "uniform" && after.entries >= SMALL_FEED_ENTRIES;
  return isFlattened ? jump(`its scores used to differ and are now all ${show(after.median)}`) : undefined;
}
