import { getJson, type Store } from "../../shared/store/store.ts";
import type { FeedKind } from "../feeds/setup.ts";
import { KEYS } from "../keys.ts";

/** A feed as it counted in a collection. */
export interface Source {
  key: string;
  kind: FeedKind;
  name: string;
  weight: number;
  group: string | null;
  copyId: string;
  confirmedMs: number;
}

export interface Snapshot {
  id: string;
  total: number;
  /** Threat feeds only. */
  sources: Source[];
  uniqueEntries: Record<string, number>;
  allowedId: string;
  collectedMs: number;
  configId: string;
  loadedFeeds: string[];
}

export interface Allowed {
  /** Follows the ranges. */
  id: string;
  /** Follows what they were merged from. */
  inputsId: string;
  uniqueEntries: Record<string, number>;
}

/** What the last collection left for readers. It is one value, so they see all of a change or none. */
export interface Publication {
  setupId: string;
  collectedMs: number;
  sources: Source[];
  allowed: Allowed | null;
  current: Snapshot | null;
  /** Kept for a reader who is part-way through it. */
  previous: Snapshot | null;
  /** Why there is no current snapshot. */
  problem: string | null;
}

export function loadPublication(store: Store): Publication {
  return (
    getJson<Publication>(store, KEYS.publication) ?? {
      setupId: "",
      collectedMs: 0,
      sources: [],
      allowed: null,
      current: null,
      previous: null,
      problem: "Nothing has been collected yet.",
    }
  );
}
