// Streams logs into a tally, asking about each new address once.
import type { Verdict } from "../../shared/api/replies.ts";
import { MAX_LOOKUPS } from "../../shared/collector-api.ts";
import { errorMessage, formatCount, plural, printable } from "../../shared/text.ts";
import { CliError, systemCode } from "../errors.ts";
import { readLines } from "./lines.ts";
import { type LoggedRequest, parseLine } from "./parse.ts";
import type { Tally } from "./tally.ts";

/** Requests held until their addresses are looked up. Bounds memory when a few visitors make them all. */
const MAX_WAITING = 20_000;
/** About 500 MB, and well inside what a Map holds. */
const MAX_VISITORS = 5_000_000;
/** A file with no request in its first so many lines is no log, and is not read to its end. */
const MAX_LEADING_JUNK = 10_000;
const PROGRESS_EVERY_LINES = 100_000;

export type LookUp = (ips: string[]) => Promise<Verdict[]>;

export interface LogReport {
  file: string;
  requests: number;
  skipped: number;
  first_skipped: { line: number; text: string } | null;
  /** Why the file could not be read to its end. */
  damage: string | null;
}

export async function scanLogs(
  files: string[],
  tally: Tally,
  lookUp: LookUp,
  show: (text: string) => void,
): Promise<LogReport[]> {
  const unknown = new Set<string>();
  const waiting: LoggedRequest[] = [];
  const settle = async (): Promise<void> => {
    const ips = [...unknown];
    const verdicts = ips.length > 0 ? await lookUp(ips) : [];
    for (const [index, ip] of ips.entries()) {
      const verdict = verdicts[index];
      if (!verdict) throw new Error(`The enforcer gave no verdict for ${ip}.`);
      tally.learn(ip, verdict);
    }
    unknown.clear();
    for (const request of waiting.splice(0)) tally.add(request);
    if (tally.visitorCount <= MAX_VISITORS) return;
    throw new CliError(
      "too_many",
      `The logs hold over ${formatCount(MAX_VISITORS)} visitors.`,
      "Preview fewer days at a time.",
    );
  };

  const reports: LogReport[] = [];
  for (const file of files) {
    const report: LogReport = { file, requests: 0, skipped: 0, first_skipped: null, damage: null };
    for await (const requests of requestsIn(report, show)) {
      for (const request of requests) {
        const ip = tally.add(request);
        if (ip === undefined) continue;
        unknown.add(ip);
        if (waiting.push(request) >= MAX_WAITING || unknown.size >= MAX_LOOKUPS) await settle();
      }
    }
    if (report.requests === 0 && (report.skipped > 0 || report.damage)) throw notALog(report);
    reports.push(report);
  }
  await settle();
  return reports;
}

async function* requestsIn(report: LogReport, show: (text: string) => void): AsyncGenerator<LoggedRequest[]> {
  let number = 0;
  show(`Reading ${report.file}`);
  try {
    for await (const lines of readLines(report.file)) {
      const requests: LoggedRequest[] = [];
      for (const raw of lines) {
        if (++number % PROGRESS_EVERY_LINES === 0) show(`Reading ${report.file}: ${plural(number, "line")}`);
        const line = raw.trim();
        if (line === "" || line.startsWith("#")) continue;
        const request = parseLine(line);
        if (request) requests.push(request);
        else if (report.skipped++ === 0) report.first_skipped = { line: number, text: printable(line, 80) };
      }
      report.requests += requests.length;
      if (report.requests === 0 && report.skipped > MAX_LEADING_JUNK) return;
      yield requests;
    }
  } catch (error) {
    report.damage = systemCode(error)?.startsWith("Z_")
      ? "its gzip data ends early or is damaged"
      : errorMessage(error);
  }
}

function notALog({ file, damage, first_skipped }: LogReport): CliError {
  const cause = damage ?? `line ${first_skipped?.line} is: ${first_skipped?.text}`;
  return new CliError(
    "not_a_log",
    `No request could be read from ${file} (${cause}).`,
    "Give an access log in the common or combined format, or Logpush NDJSON with ClientIP, plain or gzipped. Pipe other compressions in as -.",
  );
}
