/** SHA-256 of the parts, cut to 24 hex digits. Text and bytes may be mixed. */
export async function digest(...parts: readonly (string | Uint8Array)[]): Promise<string> {
  const sha256 = async (part: string | Uint8Array): Promise<string> => {
    const bytes = typeof part === "string" ? new TextEncoder().encode(part) : part;
    const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
    return Array.from(hash, (byte) => byte.toString(16).padStart(2, "0")).join("");
  };
  // Hashing each part by itself keeps their borders, and copies none of them.
  const hashes = await Promise.all(parts.map(sha256));
  return (await sha256(hashes.join(""))).slice(0, 24);
}
