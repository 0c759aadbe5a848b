import { formatCount, printable } from "../../shared/text.ts";

export type RefusalKind = "html" | "empty" | "truncated" | "unreadable" | "ambiguous" | "bad_setting" | "too_large";

/** Ends a reading from any depth. `readFeed` turns it into a value; its callers never see it thrown. */
export class Refusal extends Error {
  constructor(
    readonly kind: RefusalKind,
    message: string,
  ) {
    super(message);
  }
}

const MAX_NAMES_LISTED = 40;
const MAX_NAME_CHARACTERS = 60;

/** Text from the feed, fit for a message. */
export function quote(text: string): string {
  return `"${printable(text, MAX_NAME_CHARACTERS)}"`;
}

export function list(items: readonly string[]): string {
  const more = items.length - MAX_NAMES_LISTED;
  return items.slice(0, MAX_NAMES_LISTED).join(", ") + (more > 0 ? ` and ${formatCount(more)} more` : "");
}

export function cutShort(evidence: string): Refusal {
  return new Refusal("truncated", `The file is cut short: ${evidence}. Fetch it again, or tell its publisher.`);
}

export function pastLimit(what: string): Refusal {
  return new Refusal("too_large", `${what}, which is the limit. Use a smaller or simpler export of this feed.`);
}

export function webPage(): Refusal {
  return new Refusal(
    "html",
    "This is a web page (HTML or XML), not a feed. Check that the URL is that of the raw file and needs no login.",
  );
}
