import type { JsonPlan } from "../detect.ts";
import type { ReadFeedOptions } from "../read-feed.ts";
import type { Findings, Ledger } from "../tally.ts";
import { RecordReader } from "./records.ts";
import { StixReader } from "./stix.ts";
import { visitDocument, visitLines } from "./syntax.ts";

export async function readJson(
  blocks: AsyncIterable<Uint8Array>,
  { format, byLine, firstLine }: JsonPlan,
  options: ReadFeedOptions,
  ledger: Ledger,
): Promise<Findings> {
  const reader = format === "stix" ? new StixReader(options, ledger) : new RecordReader(options, ledger);
  if (byLine) await visitLines(blocks, firstLine, reader, ledger.general);
  else await visitDocument(blocks, firstLine, reader);
  return reader.finish();
}
