// One line of an access log. No I/O.
import type { Prefix } from "../../shared/ip/prefix.ts";
import { SPECIAL_SPACE } from "../../shared/ip/special.ts";
import { parsePrefix } from "../../shared/ip/text.ts";

export interface LoggedRequest {
  client: Prefix;
  host?: string;
  /** As the client sent it, with any query. */
  target: string;
  status?: number;
  time?: string | number;
  userAgent?: string;
}

const QUOTED = String.raw`"([^"\\]*(?:\\.[^"\\]*)*)`;
/** What follows the status may be missing or cut short. */
const COMMON_FORMAT = new RegExp(
  String.raw`^(.{1,400}?) \[([^\]]{1,40})\] ${QUOTED}" (\d{3})\b(?: \S+ ${QUOTED}" ${QUOTED}(?:" "([^"]*)")?)?`,
);
const COMMON_TIME = /^(\d+)\/(\w+)\/(\d+):/;

function address(text: unknown): Prefix | undefined {
  if (typeof text !== "string" || text.includes("/")) return undefined;
  return parsePrefix(text.replace(/^\[|\]?,?$/g, ""));
}

/** Behind a proxy, the nearest public address that it passed on. Anything further left is the visitor's own claim. */
function behindProxy(client: Prefix, forwardedFor: string | undefined): Prefix {
  if (!forwardedFor || !SPECIAL_SPACE.covers(client)) return client;
  const hops = forwardedFor.split(",").flatMap((hop) => address(hop.trim()) ?? []);
  return hops.findLast((hop) => !SPECIAL_SPACE.covers(hop)) ?? client;
}

/** common, combined, vhost_combined, and nginx's "main", which adds X-Forwarded-For. */
function parseCommon(line: string): LoggedRequest | undefined {
  const [, head, time, request = "", status, , userAgent, forwardedFor] = COMMON_FORMAT.exec(line) ?? [];
  const [first, second] = head?.split(" ", 2) ?? [];
  const direct = address(first);
  const client = direct ?? address(second);
  if (!client) return undefined;
  return {
    client: behindProxy(client, forwardedFor),
    host: direct ? undefined : first,
    target: request.split(" ", 2)[1] ?? "",
    status: Number(status),
    time,
    userAgent,
  };
}

/** Logpush's field names, and nginx's variable names. */
function parseJson(line: string): LoggedRequest | undefined {
  let record: Record<string, unknown>;
  try {
    record = JSON.parse(line);
  } catch {
    return undefined;
  }
  const text = (...names: string[]): string | undefined =>
    names.map((name) => record[name]).find((value): value is string => typeof value === "string" && value !== "");
  const client = address(text("ClientIP", "remote_addr"));
  if (!client) return undefined;
  const stamp = record.EdgeStartTimestamp;
  return {
    client: behindProxy(client, text("http_cf_connecting_ip", "http_x_forwarded_for")),
    host: text("ClientRequestHost", "host", "http_host"),
    target:
      text("ClientRequestURI", "ClientRequestPath", "request_uri", "uri") ?? text("request")?.split(" ", 2)[1] ?? "",
    status: Number(record.EdgeResponseStatus ?? record.OriginResponseStatus ?? record.status) || undefined,
    time: typeof stamp === "number" ? stamp : text("EdgeStartTimestamp", "time_iso8601", "time_local"),
    userAgent: text("ClientRequestUserAgent", "http_user_agent"),
  };
}

/** `line` is trimmed. */
export function parseLine(line: string): LoggedRequest | undefined {
  return line.startsWith("{") ? parseJson(line) : parseCommon(line);
}

/** NaN when there is none. Logpush writes seconds or nanoseconds as a number. */
export function timeMs({ time }: LoggedRequest): number {
  if (typeof time !== "number") return Date.parse(time?.replace(COMMON_TIME, "$1 $2 $3 ") ?? "");
  if (time > 1e17) return time / 1e6;
  return time > 1e11 ? time : time * 1000;
}
