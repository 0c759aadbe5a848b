import type { Problem, RunStatus } from "../../shared/api/receipt.ts";
import { formatCount, printable } from "../../shared/text.ts";
import { describeDuration } from "../../shared/time.ts";
import { INDENT, paragraph } from "./layout.ts";
import { paint } from "./terminal.ts";

const STATUS_STYLES = {
  healthy: { mark: "✓", colour: "green" },
  degraded: { mark: "!", colour: "yellow" },
  failed: { mark: "✗", colour: "red" },
} as const;

export function statusMark(status: RunStatus): string {
  return statusText(status, STATUS_STYLES[status].mark);
}

export function statusText(status: RunStatus, text: string = status): string {
  return paint(STATUS_STYLES[status].colour, text);
}

export function headline(status: RunStatus, title: string, details: string[]): string {
  return `${statusMark(status)} ${paint("bold", statusText(status, title))}  ${paint("dim", details.join(" · "))}`;
}

export function problemLines(problems: Problem[], status: RunStatus): string[] {
  const mark = statusMark(status === "failed" ? "failed" : "degraded");
  return problems.flatMap(({ message }) => paragraph(message, `${INDENT}${mark} `));
}

export function warningLines(text: string): string[] {
  return paragraph(text, `${INDENT}${statusMark("degraded")} `);
}

export function noteLines(text: string): string[] {
  return paragraph(text, `${INDENT}${paint("cyan", "→")} `);
}

export function capitalised(word: string): string {
  return `${word.charAt(0).toUpperCase()}${word.slice(1)}`;
}

/** "rate_limit" as "rate limit". */
export function spaced(name: string): string {
  return printable(name).replaceAll("_", " ");
}

/** "+12 −3", or nothing. */
export function churn({ added, removed }: { added: number; removed: number }): string {
  const parts = [
    added && paint("green", `+${formatCount(added)}`),
    removed && paint("red", `-${formatCount(removed)}`),
  ];
  return parts.filter(Boolean).join(" ");
}

/** Always UTC, as Cloudflare's own logs are. */
export function utc(time: string): string {
  const ms = Date.parse(time);
  return Number.isNaN(ms) ? printable(time) : `${new Date(ms).toISOString().slice(0, 19).replace("T", " ")} UTC`;
}

/** "5 min ago", "in 2 h". */
export function relative(time: string): string {
  const aheadMs = Date.parse(time) - Date.now();
  return aheadMs > 0 ? `in ${describeDuration(aheadMs)}` : `${describeDuration(-aheadMs)} ago`;
}
