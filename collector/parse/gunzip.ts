import { cutShort } from "./refusal.ts";

/** Deflate expands about a thousandfold at most, so one slice gives no more than 4 MB. */
const SLICE_BYTES = 4096;
/** workerd hands over output in multiples of this, until it has no more. */
const OUTPUT_PIECE_BYTES = 4096;

/**
 * workerd inflates whatever it is given at once and keeps the output, with no back-pressure. So instead of piping,
 * this writes a small slice only when a read is left waiting.
 */
export async function* gunzip(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const stream = new DecompressionStream("gzip");
  const writer = stream.writable.getWriter();
  const reader = stream.readable.getReader();
  const input = slices(chunks);
  const ignore = (): void => {};
  writer.closed.catch(ignore);
  let ended = false;
  let mayHaveMore = false;
  try {
    for (;;) {
      let waiting = true;
      const read = reader.read();
      const stopWaiting = (): void => {
        waiting = false;
      };
      const settled = read.then(stopWaiting, stopWaiting);
      // A write that fails also fails the read, which reports it.
      const write = (bytes: Uint8Array): Promise<void> =>
        Promise.race([settled, writer.write(new Uint8Array(bytes)).catch(ignore)]);
      if (mayHaveMore && !ended) await withinOneTurn(settled);
      while (waiting && !ended) {
        const next = await input.next();
        ended = next.done === true;
        if (next.done) writer.close().catch(ignore);
        else await write(next.value);
      }
      const { done, value } = await read.catch(() => {
        throw cutShort("its gzip data ends early or is damaged");
      });
      if (done) return;
      mayHaveMore = value.length % OUTPUT_PIECE_BYTES === 0;
      yield value;
    }
  } finally {
    reader.cancel().catch(ignore);
  }
}

function withinOneTurn(settled: Promise<void>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, 0);
    settled.then(() => {
      clearTimeout(timer);
      resolve();
    });
  });
}

async function* slices(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += SLICE_BYTES) yield chunk.subarray(start, start + SLICE_BYTES);
  }
}
