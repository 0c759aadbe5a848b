import { expect, test } from "vitest";
import { FAULTS } from "../../emulator/index.ts";
import { simulate, WEIGHTS } from "./history.ts";

const HISTORIES = 200;
/** Histories that never led to these would prove little. */
const OUTCOMES = [
  "held",
  "fallback_cache",
  "fallback_emergency",
  "lists_throttled",
  "operation_pending",
  "bad_token",
  "limit_learned",
  "no_rule_slot",
  "no_room",
  "brief_gap",
  "released_by_rule",
  "drift",
];

test(`the six promises hold through ${HISTORIES} random histories`, { timeout: 600_000 }, async () => {
  const results = [];
  for (let seed = 1; seed <= HISTORIES; seed++) results.push(await simulate(seed));
  expect(results.flatMap(({ failure }) => failure ?? [])).toEqual([]);
  const seen = new Set(results.flatMap((result) => [...result.seen]));
  expect([...FAULTS, ...Object.keys(WEIGHTS), ...OUTCOMES].filter((name) => !seen.has(name))).toEqual([]);
});

test("a seed replays its history line for line", async () => {
  const traces = [[], []];
  for (const trace of traces) await simulate(3, (line) => trace.push(line));
  expect(traces[0].length).toBeGreaterThan(50);
  expect(traces[1]).toEqual(traces[0]);
});
