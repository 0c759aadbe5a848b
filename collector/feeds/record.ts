import type { FeedHealth } from "../../shared/collector-api.ts";
import { getJson, putJson, type Store } from "../../shared/store/store.ts";
import type { Validators } from "../fetch/download.ts";
import { KEYS, PREFIXES } from "../keys.ts";
import type { FeedSetup } from "./setup.ts";
import type { Size } from "./size.ts";

/** How to tell, without parsing it, that a file is the same again. */
export interface Identity extends Validators {
  bodyHash: string | null;
}

/** One download of a feed. Its entries are stored under `id`. */
export interface Copy {
  /** "KIND/NAME/HASH", where the hash is of the entries and their scores. */
  id: string;
  sourceId: string;
  requestId: string;
  format: string;
  size: Size;
  meanScore: number;
  tooWide: number;
  skipped: FeedHealth["skipped"];
  identity: Identity | null;
  /** When the server last gave or confirmed it. */
  confirmedMs: number;
}

export type Problem =
  | { kind: "failure"; cause: string; retryAfterMs: number }
  | { kind: "quarantine"; cause: string; reason: string; sinceMs: number; entries: number; evidence: string };

/** A readable copy that was refused for its size or its scores, and how long that size has lasted. */
export interface Held {
  copy: Copy;
  steadySize: Size;
  steadySinceMs: number;
}

export interface FeedRecord {
  /** The last good copy. */
  copy: Copy | null;
  changedMs: number | null;
  attempt: { atMs: number; requestId: string } | null;
  /** What was wrong with the last attempt, and how many in a row have gone wrong. */
  problem: Problem | null;
  problemCount: number;
  held: Held | null;
}

export function loadRecord(store: Store, feed: FeedSetup): FeedRecord {
  const blank = { copy: null, changedMs: null, attempt: null, problem: null, problemCount: 0, held: null };
  return getJson<FeedRecord>(store, KEYS.feed(feed.key)) ?? blank;
}

export function saveRecord(store: Store, feed: FeedSetup, record: FeedRecord): void {
  putJson(store, KEYS.feed(feed.key), record);
}

export function forgetOtherFeeds(store: Store, feeds: readonly FeedSetup[]): void {
  const configured = new Set(feeds.map(({ key }) => KEYS.feed(key)));
  for (const key of store.keys({ prefix: PREFIXES.feed })) if (!configured.has(key)) store.delete(key);
}

/** Addresses pass to innocent owners, so a threat feed's copy outlives its feed by `maxAge` at most. */
export function usableCopy(feed: FeedSetup, { copy, problem }: FeedRecord, nowMs: number): Copy | null {
  return copy && problem && nowMs - copy.confirmedMs > feed.maxAgeMs ? null : copy;
}
