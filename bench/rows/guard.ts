import { readFeed } from "../../collector/parse/read-feed.ts";
import { grade, wholeSet } from "../../enforcer/target/grade.ts";
import { benchGuard } from "../guard.ts";
import type { Days } from "../rig/feeds.ts";
import { figure, type Section } from "./section.ts";

export async function benchGuardOnFeed({ today }: Days): Promise<Section> {
  const { entries } = await readFeed(new Blob([today]).stream(), { nowMs: Date.now(), scoreColumn: 2 });
  const guard = await benchGuard(wholeSet(grade(entries, { block: 4, challenge: 2, rate_limit: 1 })));
  return {
    table: [
      ["Measure", "Figure"],
      ["A lookup among 1.2 million IPv4 entries", `${figure(guard.lookupNs)} ns`],
      ["A lookup among 1.2 million IPv6 entries", `${figure(guard.lookupIpv6Ns)} ns`],
      [`The index of the feed's ${figure(entries.size)} entries`, `${figure(guard.indexBytes / 1000)} kB`],
      ["Building that index, in Node", `${figure(guard.buildMs)} ms`],
      ["A new isolate's first request, with `guard()`", `${figure(guard.firstRequestCpuMs)} ms`],
      ["The same with no `guard()`", `${figure(guard.unguardedFirstRequestCpuMs)} ms`],
      ["Of the difference, reading the index from Miniflare's KV", `${figure(guard.kvReadCpuMs)} ms`],
      ["A guarded Worker, gzipped", `${figure(guard.bundleGzipBytes / 1000)} kB`],
    ],
  };
}
