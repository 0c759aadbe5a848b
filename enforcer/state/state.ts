import { AddressSet } from "../../shared/ip/set.ts";
import { SPECIAL_SPACE } from "../../shared/ip/special.ts";
import { PrefixTable } from "../../shared/ip/table.ts";
import { checkFormat, getJson, putJson } from "../../shared/store/store.ts";
import type { ByTier } from "../../shared/tiers.ts";
import type { Ports } from "../ports.ts";
import { Desk } from "./desk.ts";
import { History } from "./history.ts";
import { FORMAT_VERSION, KEYS } from "./keys.ts";
import { blankMemory, type Dataset, type Memory } from "./memory.ts";
import { Overrides, prefixesOf } from "./overrides.ts";
import { Tables } from "./tables.ts";

/** The enforcer's ports and everything that it has stored. One instance serves both the runs and the API. */
export class State {
  readonly memory: Memory;
  readonly desk: Desk;
  readonly overrides: Overrides;
  readonly tables: Tables;
  readonly history: History;
  private allowedSet: { key: string; set: AddressSet } | undefined;

  constructor(readonly ports: Ports) {
    const { store } = ports;
    checkFormat(store, FORMAT_VERSION);
    this.memory = getJson<Memory>(store, KEYS.memory) ?? blankMemory();
    this.desk = new Desk(store);
    this.overrides = new Overrides(store, this.desk);
    this.tables = new Tables(store);
    this.history = new History(store, this.memory);
  }

  save(): void {
    putJson(this.ports.store, KEYS.memory, this.memory);
  }

  /** The rows to grade, and those that the collector marked as whitelisted. */
  rowsOf(dataset: Dataset | undefined): [PrefixTable, PrefixTable] {
    return dataset ? this.tables.pair(KEYS.rows(dataset.id)) : [PrefixTable.empty, PrefixTable.empty];
  }

  /** A rollback grades its rows as its run did. */
  get thresholds(): ByTier<number> {
    return this.desk.now.pin?.thresholds ?? this.ports.config.thresholds;
  }

  /** From the config and the collector. */
  get standingAllows(): PrefixTable[] {
    return [PrefixTable.parse(this.ports.config.allow), ...this.tables.get(KEYS.allowed)];
  }

  /** Everything allowed. The operator's ranges have the value 1. */
  get allowed(): AddressSet {
    const key = `${this.memory.allowedId} ${this.overrides.allowChanges}`;
    if (this.allowedSet?.key !== key) {
      this.allowedSet = { key, set: AddressSet.of(...this.standingAllows, prefixesOf(this.overrides.allows, 1)) };
    }
    return this.allowedSet.set;
  }

  /** What nothing may enforce. */
  get untouchable(): AddressSet {
    return AddressSet.of(this.allowed.prefixes, SPECIAL_SPACE.prefixes);
  }
}
