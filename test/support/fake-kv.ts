/** KV with its limits: 25 MiB a value, and one write a second to a key. */
export class FakeKv {
  values = new Map();
  counts = { reads: 0, writes: 0, lists: 0 };
  /** While true, every operation throws. */
  down = false;
  #writtenAt = new Map();

  constructor(private readonly now) {}

  #use(kind) {
    if (this.down) throw new Error("KV is down");
    this.counts[kind]++;
  }

  async get(key) {
    this.#use("reads");
    return this.values.get(key)?.slice().buffer ?? null;
  }

  async put(key, value) {
    this.#use("writes");
    const bytes = typeof value === "string" ? new TextEncoder().encode(value) : value.slice();
    if (bytes.length > 25 * 1024 * 1024) throw new Error("KV PUT failed: 413 Value too large");
    if (this.now() - (this.#writtenAt.get(key) ?? 0) < 1000) throw new Error("KV PUT failed: 429 Too Many Requests");
    this.#writtenAt.set(key, this.now());
    this.values.set(key, bytes);
  }

  async delete(key) {
    this.#use("writes");
    this.values.delete(key);
  }

  async list({ prefix }) {
    this.#use("lists");
    return { keys: [...this.values.keys()].filter((name) => name.startsWith(prefix)).map((name) => ({ name })) };
  }

  text(key) {
    return this.values.has(key) ? new TextDecoder().decode(this.values.get(key)) : undefined;
  }

  json(key) {
    return JSON.parse(this.text(key) ?? "null");
  }
}
