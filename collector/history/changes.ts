// The past is kept as what each collection changed, for each feed, and is read by undoing that.
import { packBundle, unpackBundle } from "../../shared/bundle.ts";
import { carryOver, type Delta, delta } from "../../shared/ip/entries.ts";
import { PrefixTable } from "../../shared/ip/table.ts";
import { getJson, putJson, type Store } from "../../shared/store/store.ts";
import { HISTORY_MS } from "../../shared/time.ts";
import { loadEntries, loadFirstSeen, loadSeconds, mustGet, saveSeconds } from "../feeds/copies.ts";
import { KEYS, parseChangeKey } from "../keys.ts";
import type { Source } from "../snapshot/publication.ts";

/** Thirty days of IPsum take about 18 MB. */
const MAX_FEED_BYTES = 64_000_000;
/** A tenth of the storage of Workers Free, shared equally when there are many feeds. */
const MAX_TOTAL_BYTES = 500_000_000;

interface Account {
  bytes: number;
  serial: number;
  /** The history is whole from here on. */
  wholeFromMs: number;
}

/** By feed key. A removed feed stays until its last change is too old. */
export type Ledger = Record<string, Account>;

export interface Change extends Delta {
  /** Null when the feed did not count before, and then the tables are empty. */
  before: Source | null;
  removedFirstSeen(): Uint32Array;
}

export function loadLedger(store: Store): Ledger {
  return getJson<Ledger>(store, KEYS.ledger) ?? {};
}

export function recordChanges(
  store: Store,
  before: readonly Source[],
  after: readonly Source[],
  nowMs: number,
  maxFeedBytes = MAX_FEED_BYTES,
): void {
  const ledger = loadLedger(store);
  const stored = JSON.stringify(ledger);
  for (const key of new Set([...before, ...after].map((source) => source.key))) {
    const [was, is] = [before, after].map((sources) => sources.find((source) => source.key === key));
    if (was?.copyId === is?.copyId && was?.weight === is?.weight && was?.group === is?.group) continue;
    const account = ledger[key] ?? { bytes: 0, serial: 0, wholeFromMs: 0 };
    const { bundle, firstSeen } = describeChange(store, was, is);
    const bytes = bundle.length + firstSeen.byteLength;
    const changeKey = KEYS.change(key, nowMs, account.serial, bytes);
    store.put(changeKey, bundle);
    saveSeconds(store, KEYS.changeFirstSeen(changeKey), firstSeen);
    ledger[key] = { ...account, bytes: account.bytes + bytes, serial: account.serial + 1 };
  }
  const maxBytes = Math.min(maxFeedBytes, MAX_TOTAL_BYTES / Object.keys(ledger).length);
  for (const [key, account] of Object.entries(ledger)) {
    prune(store, key, account, maxBytes, nowMs);
    if (account.bytes === 0 && account.wholeFromMs < nowMs - HISTORY_MS) delete ledger[key];
  }
  if (JSON.stringify(ledger) !== stored) putJson(store, KEYS.ledger, ledger);
}

function describeChange(
  store: Store,
  was: Source | undefined,
  is: Source | undefined,
): { bundle: Uint8Array; firstSeen: Uint32Array } {
  if (!was || was.copyId === is?.copyId) return { bundle: packBundle(was ?? null, []), firstSeen: new Uint32Array() };
  const earlier = loadEntries(store, was.copyId);
  const { added, removed } = delta(earlier, is ? loadEntries(store, is.copyId) : PrefixTable.empty);
  const firstSeen = carryOver(removed, earlier, loadFirstSeen(store, was.copyId));
  return { bundle: packBundle(was, [added, removed]), firstSeen };
}

function prune(store: Store, feed: string, account: Account, maxBytes: number, nowMs: number): void {
  for (;;) {
    const [oldest] = store.keys({ prefix: KEYS.changes(feed), limit: 1 });
    if (oldest === undefined) return;
    const { atMs, bytes } = parseChangeKey(oldest);
    if (account.bytes <= maxBytes && atMs >= nowMs - HISTORY_MS) return;
    store.delete(oldest);
    store.delete(KEYS.changeFirstSeen(oldest));
    account.bytes -= bytes;
    account.wholeFromMs = atMs;
  }
}

/** Newest first, and loaded one at a time. */
export function* changesAfter(store: Store, feed: string, atMs: number): Generator<Change> {
  const range = { prefix: KEYS.changes(feed), after: KEYS.change(feed, atMs + 1, 0, 0), descending: true };
  for (const key of store.keys(range)) {
    const { header, tables } = unpackBundle<Source | null>(mustGet(store, key));
    const [added = PrefixTable.empty, removed = PrefixTable.empty] = tables;
    yield { before: header, added, removed, removedFirstSeen: () => loadSeconds(store, KEYS.changeFirstSeen(key)) };
  }
}
