/** A Store for tests that run Worker code on a virtual clock. The store contract test holds it to SQLite's behaviour. */
export class MemoryStore {
  values = new Map();

  get(key) {
    return this.values.get(key);
  }

  put(key, value) {
    this.values.set(key, new Uint8Array(value));
  }

  delete(key) {
    this.values.delete(key);
  }

  keys({ prefix, after = "", before = `${prefix}\uffff`, descending = false, limit = undefined }) {
    const keys = [];
    for (const key of this.values.keys()) if (key.startsWith(prefix) && key > after && key < before) keys.push(key);
    keys.sort();
    return (descending ? keys.reverse() : keys).slice(0, limit);
  }
}
