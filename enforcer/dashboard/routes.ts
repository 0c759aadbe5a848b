import { Hono } from "hono";
import { etag } from "hono/etag";
import { ASSETS } from "./assets.ts";

const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // With no policy allowed, no string can reach innerHTML or its like.
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join("; ");

const HEADERS = {
  "content-security-policy": CONTENT_SECURITY_POLICY,
  // Checked on every load, so that modules from two deploys never mix.
  "cache-control": "no-cache",
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
};

export function createDashboard(): Hono {
  const app = new Hono();
  for (const [path, { type, text }] of ASSETS) {
    app.get(
      path,
      etag(),
      () => new Response(text(), { headers: { ...HEADERS, "content-type": `${type}; charset=utf-8` } }),
    );
  }
  return app;
}
