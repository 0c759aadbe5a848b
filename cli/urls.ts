import { isIPv4 } from "node:net";
import { CliError } from "./errors.ts";

export function isLoopback(url: string | URL): boolean {
  const { hostname } = new URL(url);
  return hostname === "localhost" || hostname === "[::1]" || (isIPv4(hostname) && hostname.startsWith("127."));
}

/**
 * An address that a token may be sent to, with no query, fragment or final slash.
 * Errors never repeat the text, which may hold a secret.
 */
export function secureBaseUrl(text: string, option: string): string {
  const refuse = (problem: string): CliError =>
    new CliError("bad_url", `${option} ${problem}. Nothing was sent.`, "Give a full address that starts with https://");
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== "https:" && url?.protocol !== "http:") throw refuse("is not an http or https address");
  if (url.username || url.password) throw refuse("holds a user name or password");
  if (url.protocol === "http:" && !isLoopback(url)) {
    throw refuse("is plain http to another machine, where anyone on the way could read the token");
  }
  return `${url.origin}${url.pathname.replace(/\/+$/, "")}`;
}
