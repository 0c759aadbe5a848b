// What runs remember, from one invocation to the next and from one run to the next. Only a run changes it.
import type { Hold, Problem, Receipt, Source, Trigger } from "../../shared/api/receipt.ts";
import type { FeedHealth } from "../../shared/collector-api.ts";
import type { ByTier, Tier } from "../../shared/tiers.ts";
import { type Account, unseenAccount } from "../account/model.ts";
import type { Backoff, Ledger } from "../cloudflare/budgets.ts";
import type { ApiZone } from "../cloudflare/shapes.ts";
import type { Tally } from "../report/tally.ts";
import type { Danger, Extent } from "../target/hold.ts";

/** One whole read of the collector. Its rows are stored under its id. */
export interface Dataset {
  id: string;
  /** The collector's own id, if it gives one. */
  snapshot: string | null;
  read: number;
  invalid: Record<string, number>;
  confirmedAtMs: number;
  collectedAtMs: number;
  /** A big change is expected when one of these changes. */
  configId: string;
  loadedFeeds: string[];
}

export interface Reading {
  stage: "probe" | "pages" | "feeds" | "allow";
  page: number;
  total?: number;
  dataset?: Dataset;
  failure?: string;
  /** An allow feed may be missing from the collector's ranges. */
  mayLackAllows?: boolean;
}

export interface Scan {
  tier: Tier;
  cursor?: string;
}

export interface RunRequest {
  id: number;
  trigger: Trigger;
  /** A full run reads the collector and every zone. Any other works from what the last one saw. */
  full: boolean;
  adopt?: boolean;
}

export interface RunState extends RunRequest {
  phase: "read" | "survey" | "decide" | "apply" | "report";
  startedAtMs: number;
  touchedAtMs: number;
  reading: Reading;
  zonePages?: { seen: ApiZone[]; next: number | null };
  listsSeen?: boolean;
  scan?: Scan;
  /** Ends all writing but pauses and releases. */
  failure?: Problem;
  /** Not even those can be written. */
  apiLost?: boolean;
  /** Ends the writing of lists. */
  listFailure?: Problem;
  /** Passing faults that were retried on the spot. */
  retries: number;
  /** Writes since the target last changed, by zone name or "lists": a write that never sticks must not loop. */
  attempts: Record<string, number>;
  converged?: boolean;
  writes: number;
  itemChanges: number;
  gaps: number;
  /** Its rule had to be deleted in some zone, without waiting for the entries that change tier. */
  frozenTier?: Tier;
  ruleChanges: Receipt["rule_changes"];
}

export interface Operation {
  /** Null between sending a write and reading its reply. */
  id: string | null;
  tier: Tier;
  kind: "add" | "remove" | "replace";
  startedAtMs: number;
  polls: number;
  /** How many items the list holds once it has completed. */
  countAfter: number;
  /** Summaries read since it completed; undefined until it has. */
  checks?: number;
}

/** The stored target, and what it was made from. */
export interface Decision {
  /** The inputs of the whole graded set, as JSON. The target also follows the layout and the source. */
  gradedKey: string;
  layout: string;
  source: Source["kind"];
  extent: Extent;
  /** Of the operator's desk, when it was made. */
  revision: number;
  urgency: number;
}

/** A KV key that changes with bans, and so is written sparingly. */
export interface Publication {
  inputs: string;
  digest?: string;
  failure?: string;
  urgency: number;
  /** Writes that may be made at once; it refills with time. */
  credit: number;
  atMs: number;
}

/** The KV value `cache_metadata`. */
export interface CacheMetadata {
  version: number;
  cached_at: string;
  count: number;
  id: string;
  parts: number;
  /** Of all the parts, which KV may show at different ages. */
  digest: string;
}

export interface Memory {
  run?: RunState;
  account: Account;
  /** The config that the zones were last surveyed with. */
  surveyedWith?: string;
  /** When the last full run began. What it failed to read, a quick run tries too. */
  fullRunAtMs?: number;
  zonesListedAtMs?: number;
  /** Set once we know that no allow or ban has been lost. Until then nothing is written. */
  established?: boolean;

  latest?: Dataset;
  /** What plans are made from. It trails `latest` during a hold or a rollback. */
  accepted?: Dataset & { thresholds: ByTier<number> };
  allowedId?: string;
  readFailure?: string;
  feeds: FeedHealth[];
  /** Why `feeds` could not be renewed. */
  feedsFailure?: string;
  /** The config's emergency entries that may be in force. */
  emergencyUsed?: string[];
  decision?: Decision;
  hold?: Hold & { dangers: Danger[]; inputs?: string };
  /** The id of an approval whose plan has been carried out. */
  spentApproval?: string;

  operation?: Operation;
  lastOperationMs?: number;
  listBackoff?: Backoff;
  apiBackoff?: Backoff;
  ledgers: { items: Ledger; listWrites: Ledger; requests: Ledger };
  /** The token's request limit is nearly spent, by us or by other tools, until then. */
  scarceUntilMs?: number;
  /** Changes by other hands, for the next receipt. */
  drift: string[];

  tally?: Tally & { key: string };
  lastRun?: number;
  lastRunAtMs?: number;
  lastHealthyAtMs?: number;
  retry?: { atMs?: number; failures: number; full: boolean };
  /** The desk as the last run found it. */
  seenRevision?: number;
  /** The kinds of trouble that the webhook has been told of since the last healthy run. */
  alerted?: string[];
  historyBytes: number;
  published: {
    cache?: { version: string; metadata: CacheMetadata };
    listIds?: Partial<ByTier<string>>;
    mirror?: Publication;
    guard?: Publication;
    /** When a quick run last recorded its outcome. */
    quickRunAtMs?: number;
  };
}

export function blankMemory(): Memory {
  return {
    account: unseenAccount(),
    feeds: [],
    ledgers: { items: [], listWrites: [], requests: [] },
    drift: [],
    historyBytes: 0,
    published: {},
  };
}
