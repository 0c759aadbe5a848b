import { loadRecord, type RoomFormat } from "../../shared/store/record.ts";
import type { Store } from "../../shared/store/store.ts";

/** Told the key of a damaged record, and the parts of it that were lost. */
export type OnDamage = (key: string, lost: string[]) => void;

/** A room's record, checked as it is loaded and then changed in place. */
export class Stored<T extends object> {
  readonly value: T;
  private savedText: string;

  constructor(
    private readonly store: Store,
    readonly key: string,
    private readonly format: RoomFormat<T>,
    onDamage: OnDamage,
  ) {
    this.value = loadRecord(store, key, format, onDamage) ?? format.blank();
    this.savedText = this.text();
  }

  /** Writes only what has changed: the Free plan counts every row written. */
  save(): void {
    const text = this.text();
    if (text === this.savedText) return;
    this.store.put(this.key, new TextEncoder().encode(text));
    this.savedText = text;
  }

  private text(): string {
    return JSON.stringify({ version: this.format.version, ...this.value });
  }
}
