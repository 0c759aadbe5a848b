// The operator's allows and bans: those that last, those that ended and may still be at Cloudflare, and the past.
import type { Allow, Ban } from "../../shared/api/replies.ts";
import { PrefixTable } from "../../shared/ip/table.ts";
import { getJson, listJson, putJson, type Store, sortable } from "../../shared/store/store.ts";
import { byTier } from "../../shared/tiers.ts";
import { isoTime } from "../../shared/time.ts";
import type { Tiers } from "../target/grade.ts";
import type { Desk } from "./desk.ts";
import { KEYS, PREFIXES } from "./keys.ts";

export type Override = Allow | Ban;

/** An override that has ended; `expires_at` is when it did. */
type Ended = Override & { revision: number };

export function isBan(override: Override): override is Ban {
  return "tier" in override;
}

export function endOf({ expires_at }: Override): number {
  return expires_at === null ? Number.POSITIVE_INFINITY : Date.parse(expires_at);
}

/** Bans that differ in source, token or tier are separate, so that none can shorten or lift another. */
function identity(override: Override): string {
  return isBan(override)
    ? `ban ${override.ip} ${override.source} ${override.by} ${override.tier}`
    : `allow ${override.ip}`;
}

export function prefixesOf(overrides: readonly Override[], value = 0): PrefixTable {
  return PrefixTable.parse(
    overrides.map(({ ip }) => ip),
    value,
  );
}

export function bansByTier(overrides: readonly Override[], value = 0): Tiers {
  return byTier((tier) =>
    prefixesOf(
      overrides.filter((override) => isBan(override) && override.tier === tier),
      value,
    ),
  );
}

export class Overrides {
  /** Counts the changes to allows since loading, so that the allowed set is not built again for every ban. */
  allowChanges = 0;
  private readonly lasting: Map<string, Override>;
  private soonestEndMs: number | undefined;

  constructor(
    private readonly store: Store,
    private readonly desk: Desk,
  ) {
    const stored = listJson<Override>(store, { prefix: PREFIXES.override });
    this.lasting = new Map(stored.map((override) => [identity(override), override]));
  }

  get count(): number {
    return this.lasting.size;
  }

  get all(): Override[] {
    return [...this.lasting.values()];
  }

  get allows(): Allow[] {
    return this.all.filter((override) => !isBan(override));
  }

  get bans(): Ban[] {
    return this.all.filter(isBan);
  }

  get nextExpiryMs(): number {
    this.soonestEndMs ??= this.all.reduce(
      (soonest, override) => Math.min(soonest, endOf(override)),
      Number.POSITIVE_INFINITY,
    );
    return this.soonestEndMs;
  }

  /** Given again, an override lasts until the later of its two ends. Returns it as stored. */
  add(override: Override): Override {
    const key = identity(override);
    const earlier = this.lasting.get(key);
    const { expires_at } = earlier && endOf(earlier) > endOf(override) ? earlier : override;
    const merged = {
      ...override,
      expires_at,
      created_at: (earlier ?? override).created_at,
      reason: override.reason ?? earlier?.reason ?? null,
    };
    this.lasting.set(key, merged);
    if (!isBan(override)) this.allowChanges++;
    this.soonestEndMs =
      earlier || this.soonestEndMs === undefined ? undefined : Math.min(this.soonestEndMs, endOf(merged));
    putJson(this.store, PREFIXES.override + key, merged);
    return merged;
  }

  end(overrides: readonly Override[], nowMs: number, isUrgent: boolean): void {
    this.desk.change(isUrgent);
    this.soonestEndMs = undefined;
    for (const override of overrides) {
      const key = identity(override);
      const endMs = Math.min(nowMs, endOf(override));
      const ended: Ended = { ...override, expires_at: isoTime(endMs), revision: this.desk.now.revision };
      this.lasting.delete(key);
      if (!isBan(override)) this.allowChanges++;
      this.store.delete(PREFIXES.override + key);
      putJson(this.store, PREFIXES.ended + key, ended);
      putJson(this.store, `${PREFIXES.past}${sortable(endMs)} ${key}`, { ...override, expires_at: ended.expires_at });
    }
  }

  expire(nowMs: number): void {
    if (this.nextExpiryMs <= nowMs)
      this.end(
        this.all.filter((override) => endOf(override) <= nowMs),
        nowMs,
        false,
      );
  }

  /** Those whose end may not have reached Cloudflare yet. */
  get ended(): Override[] {
    return listJson(this.store, { prefix: PREFIXES.ended });
  }

  /** Cloudflare now reflects every change up to `revision`. */
  settle(revision: number): void {
    for (const key of this.store.keys({ prefix: PREFIXES.ended })) {
      if ((getJson<Ended>(this.store, key)?.revision ?? 0) <= revision) this.store.delete(key);
    }
  }

  /** Those that lasted at some moment from `fromMs` to `toMs`. */
  during(fromMs: number, toMs = fromMs): Override[] {
    const past = listJson<Override>(this.store, { prefix: PREFIXES.past, after: KEYS.numbered(PREFIXES.past, fromMs) });
    return [...this.all, ...past].filter(
      (override) => Date.parse(override.created_at) <= toMs && endOf(override) > fromMs,
    );
  }
}
