import { createReadStream } from "node:fs";
import { errorMessage } from "../../shared/text.ts";

const TIMEOUT_SECONDS = 60;

const CAUSES: Record<string, string> = {
  ENOENT: "there is no such file. A URL must start with https:// or http://",
  EISDIR: "it is a folder. Name a file in it",
  EACCES: "you have no permission to read it",
};

export async function openFeed(source: string): Promise<ReadableStream<Uint8Array>> {
  if (/^https?:\/\//i.test(source)) return download(source);
  const file =
    source === "-" ? process.stdin : createReadStream(source.startsWith("file://") ? new URL(source) : source);
  const chunks = file[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: () => void file.destroy(),
  });
}

async function download(url: string): Promise<ReadableStream<Uint8Array>> {
  const response = await fetch(url, {
    headers: { "user-agent": "portcullis (feed check)" },
    signal: AbortSignal.timeout(TIMEOUT_SECONDS * 1000),
  });
  if (response.ok) return response.body ?? new Blob([]).stream();
  await response.body?.cancel();
  throw new Error(`the server answered ${response.status} ${response.statusText}`.trim());
}

export function describeFailure(error: unknown): string {
  if (!(error instanceof Error)) return errorMessage(error);
  if (error.name === "TimeoutError") return `the download took over ${TIMEOUT_SECONDS} seconds`;
  // Node's fetch says only "fetch failed", and keeps the reason in `cause`.
  const { code = "", message }: NodeJS.ErrnoException = error.cause instanceof Error ? error.cause : error;
  return CAUSES[code] ?? (message || code);
}
