import type { Days } from "../rig/feeds.ts";

/** One measurement beside its peer, as a pair of bars in the chart. Less is better. */
export interface Comparison {
  title: string;
  unit: string;
  ours: number;
  peer: { name: string; value: number };
}

export interface Section {
  /** The first row is the heading. */
  table: string[][];
  notes?: string[];
  comparisons?: Comparison[];
}

export type Benchmark = (days: Days) => Promise<Section>;

export function figure(value: number): string {
  return value.toLocaleString("en-US", { maximumFractionDigits: value < 10 ? 1 : 0 });
}

export function times(ratio: number): string {
  return `${ratio < 2 ? ratio.toFixed(2) : figure(ratio)}×`;
}

export function verdict(target: string, isMet: boolean): string {
  return `${target}: ${isMet ? "met" : "**missed**"}`;
}
