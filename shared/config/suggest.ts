import { closest, distance } from "fastest-levenshtein";

/** ` Did you mean "x"?` when one of `known` is near enough to be a slip, else nothing. */
export function didYouMean(given: string, known: readonly string[]): string {
  const lower = given.slice(0, 100).toLowerCase();
  const candidates = known.map((name) => name.toLowerCase());
  if (candidates.length === 0) return "";
  const nearest = closest(lower, candidates);
  const isNear = distance(lower, nearest) <= Math.max(2, lower.length / 2);
  return isNear ? ` Did you mean "${known[candidates.indexOf(nearest)]}"?` : "";
}
