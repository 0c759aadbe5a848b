export interface KeyRange {
  prefix: string;
  /** Both bounds are whole keys, and exclusive. */
  after?: string;
  before?: string;
  descending?: boolean;
  limit?: number;
}

/** Ordered keys with values of any size. Writes that have no `await` between them are saved together or not at all. */
export interface Store {
  get(key: string): Uint8Array | undefined;
  put(key: string, value: Uint8Array): void;
  delete(key: string): void;
  keys(range: KeyRange): string[];
}

const encoder = new TextEncoder();
const decoder = new TextDecoder();

export function getJson<T>(store: Store, key: string): T | undefined {
  const bytes = store.get(key);
  return bytes && JSON.parse(decoder.decode(bytes));
}

export function putJson(store: Store, key: string, value: unknown): void {
  store.put(key, encoder.encode(JSON.stringify(value)));
}

export function listJson<T>(store: Store, range: KeyRange): T[] {
  return store.keys(range).flatMap((key) => getJson<T>(store, key) ?? []);
}

export function deleteRange(store: Store, range: KeyRange): void {
  for (const key of store.keys(range)) store.delete(key);
}

/** A number as a part of a key, padded so that keys sort as the numbers do. */
export function sortable(value: number): string {
  return String(value).padStart(15, "0");
}

/** Marks a new store with `version`, and refuses one that a newer release wrote. */
export function checkFormat(store: Store, version: number): void {
  const stored = getJson<number>(store, "format");
  if (stored === undefined) putJson(store, "format", version);
  else if (stored > version) {
    throw new Error(
      `The stored data has format ${stored}, and this release reads up to ${version}. Nothing was changed. Deploy the newer release again.`,
    );
  }
}
