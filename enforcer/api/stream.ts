import type { PrefixTable } from "../../shared/ip/table.ts";
import { formatPrefix } from "../../shared/ip/text.ts";

const ENTRIES_PER_CHUNK = 4096;

/** A body that is made as it is read, so that a million entries are never one string. */
export function streamText(chunks: Iterator<string>): ReadableStream<Uint8Array> {
  const encoder = new TextEncoder();
  return new ReadableStream({
    pull(controller) {
      const { done, value } = chunks.next();
      if (done) controller.close();
      else controller.enqueue(encoder.encode(value));
    },
  });
}

export function* joinEntries(
  table: PrefixTable,
  separator: string,
  write: (entry: string, value: number) => string,
): Generator<string> {
  for (let from = 0; from < table.size; from += ENTRIES_PER_CHUNK) {
    const length = Math.min(ENTRIES_PER_CHUNK, table.size - from);
    const lines = Array.from({ length }, (_, offset) =>
      write(formatPrefix(table.at(from + offset)), table.valueAt(from + offset)),
    );
    yield (from > 0 ? separator : "") + lines.join(separator);
  }
}
