import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type Local, startLocal } from "../../cli/local/start.ts";
import { logWarnings, tierPreviews } from "../../cli/preview/report.ts";
import { scanLogs } from "../../cli/preview/scan.ts";
import { Tally } from "../../cli/preview/tally.ts";
import { parseConfig } from "../../shared/config/parse.ts";
import { runCli, tempFolder } from "../support/cli.ts";
import { describeWithRealFiles, realFile } from "../support/real-files.ts";

const [SCANNER, CUSTOMER, WEBHOOK, EAGER, OFFICE, STRANGER] = [1, 3, 5, 7, 9, 11].map((host) => `45.61.53.${host}`);
const V6 = "2a0b:4d00:17:9::/64";
const START_MS = Date.parse("2026-12-20T10:00:00Z");
const times = (count, ip, path, status) => Array.from({ length: count }, () => ({ ip, path, status }));
const REQUESTS = [
  ...times(9, SCANNER, "/.env", 404),
  ...times(1, SCANNER, "/", 200),
  ...times(3, CUSTOMER, "/shop?q=1", 200),
  ...times(1, "2a0b:4d00:17:9::1", "/", 304),
  ...times(1, "2a0b:4d00:17:9::2", "/", 200),
  ...times(4, WEBHOOK, "/webhooks/pay", 200),
  ...times(12, EAGER, "/", 200),
  ...times(5, EAGER, "/site.css?v=2", 200),
  ...times(2, OFFICE, "/", 200),
  ...times(2, STRANGER, "/", 200),
];

const common = ({ ip, path, status }) => `${ip} - - [20/Dec/2026:11:00:00 +0100] "GET ${path} HTTP/1.1" ${status} 12`;
const combined = (request) => `${common(request)} "-" "Agent \\"1\\""`;
const logpush = (time) => (request) =>
  JSON.stringify({
    ClientIP: request.ip,
    ClientRequestURI: request.path,
    EdgeResponseStatus: request.status,
    EdgeStartTimestamp: time,
  });
const logOf = (format, end = "\n") => REQUESTS.map((request) => `${format(request)}${end}`).join("");
const LOG = logOf(combined);

const CONFIG = {
  zones: ["example.com"],
  feeds: [
    { name: "bad", url: "bad.txt", weight: 4 },
    { name: "doubtful", url: "doubtful.txt", weight: 2 },
    { name: "noisy", url: "noisy.txt", weight: 1 },
  ],
  allow: [OFFICE],
  allowFeeds: [],
  exempt: [{ pathPrefix: "/webhooks/", tiers: ["challenge"] }],
};
const folder = tempFolder({
  "portcullis.config.jsonc": CONFIG,
  "bad.txt": [SCANNER, CUSTOMER, OFFICE, V6].join("\n"),
  "doubtful.txt": WEBHOOK,
  "noisy.txt": [EAGER, CUSTOMER].join("\n"),
  "access.log": LOG,
});

let local: Local;
beforeAll(async () => {
  local = await startLocal({ configText: JSON.stringify(CONFIG), baseDir: folder });
  await local.cycle();
});
afterAll(() => local?.dispose());

async function scan(content, { exempt = CONFIG.exempt, host = undefined } = {}) {
  const config = parseConfig(JSON.stringify({ ...CONFIG, exempt }));
  const tally = new Tally(config, host);
  const lookUp = async (ips) => (await local.client.call("lookup", { ips })).verdicts;
  const logs = await scanLogs([join(tempFolder({ log: content }), "log")], tally, lookUp, () => {});
  return { logs, tally, hits: hitsOf(tierPreviews(tally.listed, 100)), warnings: logWarnings(logs, tally, config) };
}

const hitsOf = (tiers) =>
  Object.values(tiers).flatMap(({ top }) =>
    top.map(({ tier, ip, requests, successful, hit, feeds }) => [tier, ip, requests, successful, hit, feeds.join()]),
  );
const HITS = [
  ["block", CUSTOMER, 3, 3, 3, "bad,noisy"],
  ["block", V6, 2, 2, 2, "bad"],
  ["block", SCANNER, 10, 1, 10, "bad"],
  ["rate_limit", EAGER, 17, 17, 2, "noisy"],
];

test.each([
  ["combined", LOG],
  ["common", logOf(common)],
  ["gzip", gzipSync(LOG)],
  ["two gzip members", Buffer.concat([gzipSync(LOG.slice(0, 999)), gzipSync(LOG.slice(999))])],
  ["CRLF, a BOM and empty lines", `\uFEFF${logOf(combined, "\r\n\r\n")}`],
  ["UTF-16", Buffer.from(`\uFEFF${logOf(combined, "\r\n")}`, "utf16le")],
  ["gzipped UTF-16BE with no BOM", gzipSync(Buffer.from(LOG, "utf16le").swap16())],
  ["vhost_combined", logOf((request) => `example.com:443 ${combined(request)}`)],
  ["IPv4-mapped addresses", LOG.replace(/^45/gm, "::ffff:45")],
  ["a last line cut in its user agent", LOG.slice(0, -7)],
  [
    "X-Forwarded-For behind Cloudflare",
    logOf((request) => `${combined({ ...request, ip: "172.70.1.1" })} "${STRANGER}, ${request.ip}"`),
  ],
  ["Logpush with nanoseconds", gzipSync(logOf(logpush(START_MS * 1e6)))],
  ["Logpush with RFC 3339", logOf(logpush("2026-12-20T10:00:00Z"))],
])("%s gives the same visitors, likely customers first", async (_, content) => {
  const { hits, warnings, tally } = await scan(content);
  expect([hits, warnings, tally.requests.all, tally.allowed]).toEqual([HITS, [], REQUESTS.length, 1]);
});

test("a rate limit counts each period by itself", async () => {
  const lines = times(30, EAGER, "/", 200).map((request, index) => logpush(START_MS / 1000 + index * 5)(request));
  expect((await scan(lines.join("\n"))).hits).toEqual([["rate_limit", EAGER, 30, 30, 4, "noisy"]]);
  const slow = times(30, EAGER, "/", 200).map((request, index) =>
    combined(request).replace("11:00", `11:${index + 10}`),
  );
  expect((await scan(slow.join("\n"))).hits).toEqual([["rate_limit", EAGER, 30, 30, 0, "noisy"]]);
});

test("a host's exemption follows the log's host or --host, and says when there is neither", async () => {
  const exempt = [{ host: "api.example.com" }];
  const line = combined(REQUESTS[0]);
  expect((await scan(`API.example.com:443 ${line}`, { exempt })).hits).toEqual([]);
  expect((await scan(line, { exempt, host: "api.example.com" })).hits).toEqual([]);
  expect(await scan(line, { exempt })).toMatchObject({
    hits: [expect.anything()],
    warnings: [expect.stringContaining("--host")],
  });
});

test("more visitors than one lookup holds are all counted", async () => {
  const crowd = Array.from({ length: 2500 }, (_, index) =>
    common({ ip: `45.70.${index >> 8}.${index & 255}`, path: "/", status: 200 }),
  );
  const { hits, tally } = await scan(`${crowd.join("\n")}\n${LOG}`);
  expect([hits, tally.visitorCount]).toEqual([HITS, 2507]);
});

test("what cannot be read is named, and never passes for a clean result", async () => {
  const cut = await scan(`${LOG}${SCANNER} - - [20/De\n${"x".repeat(200_000)}\n`);
  expect(cut).toMatchObject({ hits: HITS, logs: [{ skipped: 2, first_skipped: { line: REQUESTS.length + 1 } }] });
  expect((await scan(gzipSync(LOG.repeat(200)).subarray(0, -40))).warnings).toEqual([
    expect.stringContaining("ends early"),
  ]);
  await expect(scan("2026/12/20 10:00:00 [error] 7#7: open() failed\n")).rejects.toThrow("line 1 is: 2026/12/20");
});

test("before anything is deployed, it runs the config here, and fits the WAF to the plan", async () => {
  const result = await runCli(["preview", "access.log", "./access.log", "--plan", "free", "--json"], { cwd: folder });
  expect(result.code, result.stderr).toBe(0);
  const { tiers, spared } = result.json();
  expect([hitsOf(tiers), spared]).toEqual([HITS, { allowed: 1, exempt: 1 }]);
  expect([tiers.block.top[0].waf, tiers.rate_limit.top[0].waf, tiers.block.feeds]).toEqual([
    true,
    false,
    { bad: 3, noisy: 1 },
  ]);
});

test("against a deployment, it reads stdin, keeps a user agent as text, and warns of a log of Cloudflare's addresses", async () => {
  const preview = (input) => runCli(["preview", "-", "--url", local.url], { cwd: folder, input });
  const seen = await preview(LOG.replaceAll("Agent", "\u001b[2J"));
  expect([seen.code, seen.stdout.includes("\u001b")]).toEqual([0, false]);
  expect(seen.stdout).toMatch(/45\.61\.53\.3 +3 +100% +3 +WAF +bad, noisy/);
  const proxied = await preview(logOf((request) => combined({ ...request, ip: "162.158.1.1" })));
  expect([proxied.code, proxied.stdout]).toEqual([
    2,
    expect.stringContaining("All requests come from Cloudflare's own addresses"),
  ]);
});

test("with no feed data it fails, rather than say that nobody is hit", async () => {
  const cwd = tempFolder({ "access.log": LOG, "portcullis.config.jsonc": CONFIG });
  const result = await runCli(["preview", "access.log", "--json"], { cwd });
  expect([result.code, result.json().error.code]).toEqual([1, "no_data"]);
});

describeWithRealFiles("a published Apache log", () => {
  test("has 10,000 requests from 1,753 visitors, its cut line included", async () => {
    const result = await runCli(["preview", realFile("traffic/apache-combined.log"), "--url", local.url, "--json"], {
      cwd: folder,
    });
    expect(result.json()).toMatchObject({ requests: 10_000, visitors: 1753, logs: [{ skipped: 0 }] });
  });
});
