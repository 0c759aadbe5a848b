import type { Kv } from "../ports.ts";

export async function getKvJson<T>(kv: Kv, key: string): Promise<T | undefined> {
  const bytes = await kv.get(key, "arrayBuffer");
  return bytes ? JSON.parse(new TextDecoder().decode(bytes)) : undefined;
}
