export type Encoding = "utf-8" | "utf-16le" | "utf-16be";

/** From the first four bytes: a byte-order mark, or the zero bytes that UTF-16 gives ASCII text. */
export function detectEncoding(head: Uint8Array): Encoding {
  if (head[0] === 0xff && head[1] === 0xfe) return "utf-16le";
  if (head[0] === 0xfe && head[1] === 0xff) return "utf-16be";
  if (head[0] && head[1] === 0 && head[3] === 0) return "utf-16le";
  return head[0] === 0 && head[1] && head[2] === 0 ? "utf-16be" : "utf-8";
}

export function decodeText(content: string | ArrayBuffer | Uint8Array): string {
  if (typeof content === "string") return content.replace(/^\uFEFF/, "");
  const bytes = content instanceof Uint8Array ? content : new Uint8Array(content);
  return new TextDecoder(detectEncoding(bytes)).decode(bytes);
}

/** Outside text, made safe for a terminal or a log: one line, with no control or direction-changing characters. */
export function printable(text: string, maxLength = Number.POSITIVE_INFINITY): string {
  const clipped = text.length > maxLength ? `${text.slice(0, maxLength - 1)}…` : text;
  return clipped.replace(/[\t\r\n]/g, " ").replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, "\uFFFD");
}

export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** "1 entry", "9,900 entries". */
export function plural(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${count === 1 ? one : many}`;
}

/** "a, b, c and 2 more". */
export function firstFew(names: readonly string[], most = 5): string {
  const more = names.length - most;
  return names.slice(0, most).join(", ") + (more > 0 ? ` and ${formatCount(more)} more` : "");
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
