import { describe, expect, test } from "vitest";
import { bundle, indicator, lines, read } from "./support.ts";

const BOTH = ["45.61.1.1", "45.61.1.3"];
const readJson = (document, options = {}) => read(JSON.stringify(document), options);
const refusal = (kind, pattern) => ({ entries: [], refusal: { kind, message: expect.stringMatching(pattern) } });

test.each([
  ["a bare list", BOTH],
  ["Stripe's shape", { WEBHOOKS: BOTH }],
  [
    "nested records",
    { meta: { version: "1.2.3.4" }, data: BOTH.map((ip) => ({ host: { ip }, url: `http://${ip}/` })) },
  ],
  ["addresses as keys", { "45.61.1.1": { hits: 2 }, "45.61.1.3": 1 }],
  ["records keyed by id", { 17: { ip: "45.61.1.1" }, 18: { ip: "45.61.1.3" } }],
  ["rows", BOTH.map((ip) => ["ssh", ip, 3])],
  ["starts and ends", BOTH.map((ip) => ({ start: ip, end: ip }))],
])("reads %s", async (_, document) => {
  expect(await readJson(document)).toMatchObject({ format: "json", entries: BOTH, lines: 2, unreadable: 0 });
});

test("two address fields are both named, and a path chooses", async () => {
  const document = { hits: BOTH.map((ip) => ({ from: { ip }, to: { ip: "45.61.9.9" } })) };
  expect(await readJson(document)).toMatchObject(refusal("ambiguous", /hits\.from\.ip.*hits\.to\.ip/));
  expect(await readJson(document, { field: "ip" })).toMatchObject(refusal("ambiguous", /hits\.from\.ip/));
  expect(await readJson(document, { field: "addr" })).toMatchObject(refusal("bad_setting", /hits\.from\.ip/));
  for (const field of ["hits.from.ip", "from.ip", "$.hits[*].from.ip"]) {
    expect((await readJson(document, { field })).entries).toEqual(BOTH);
  }
});

test("a named field that holds no address is a bad setting", async () => {
  const document = BOTH.map((ip) => ({ ip, host: "a.example", port: 1 }));
  for (const field of ["host", "port"])
    expect(await readJson(document, { field })).toMatchObject(refusal("bad_setting", /"ip"/));
});

test("a score is taken from the address's own record, wherever in it", async () => {
  const records = [
    { ip: "45.61.1.1", risk: { score: 3 } },
    { ip: "45.61.1.2" },
    { risk: { score: "4.5" }, ip: "45.61.1.3" },
    { risk: { score: 9 } },
  ];
  expect(await readJson(records, { scoreField: "risk.score" })).toMatchObject({
    entries: BOTH,
    scores: [3, 4.5],
    unreadable: 1,
  });
  expect((await readJson(records, { scoreField: "confidence" })).refusal.kind).toBe("bad_setting");
});

test("a skipped value has its line number", async () => {
  const file = lines("[", '"45.61.1.1",', '"45.61.1.999",', '"45.61.1.3"', "]").replaceAll("\n", "\r\n");
  expect((await read(file)).skips).toEqual({ "malformed address": [3] });
});

test("a comma after the last item is forgiven, and other slips are refused by line", async () => {
  expect((await read('["45.61.1.1","45.61.1.3",]')).entries).toEqual(BOTH);
  for (const slip of ['"45.61.1.3" "a"]', ",]", "NaN]", '{"a":}]', '"a"}']) {
    expect(await read(`["45.61.1.1",\n${slip}`)).toMatchObject(refusal("unreadable", /^Line 2/));
  }
});

test("a broken NDJSON line spoils only itself, even the first", async () => {
  expect(await read(lines('{"ip":"45.61', '{"ip":"45.61.1.1"}', '{"ip":"45.61.1.3"}'))).toMatchObject({
    format: "ndjson",
    entries: BOTH,
    skips: { "not valid JSON": [1] },
  });
});

describe("allow feeds", () => {
  const kind = "allow";
  const aws = {
    prefixes: [
      { ip_prefix: "45.61.0.0/16", service: "AMAZON" },
      { ip_prefix: "45.61.0.0/16", service: "EC2" },
      { service: "CLOUDFRONT", ip_prefix: "45.62.0.0/24" },
    ],
    ipv6_prefixes: [{ ipv6_prefix: "2a0b:4d00::/48", service: "CLOUDFRONT" }],
  };

  test("Google's IPv4 and IPv6 fields are both read", async () => {
    const google = { prefixes: [{ ipv6Prefix: "2a0b:4d00::/64" }, { ipv4Prefix: "45.61.1.0/27" }] };
    expect((await readJson(google, { kind })).entries).toEqual(["45.61.1.0/27", "2a0b:4d00::/64"]);
  });

  test("AWS's ranges need a service, with or without a field", async () => {
    for (const field of [undefined, "prefixes.ip_prefix"]) {
      expect(await readJson(aws, { kind, field })).toMatchObject(refusal("ambiguous", /rent.*"CLOUDFRONT"/));
    }
    expect((await readJson(aws, { kind, service: "cloudfront" })).entries).toEqual(["45.62.0.0/24", "2a0b:4d00::/48"]);
    expect(await readJson(aws, { kind, service: ["CLOUDFRONT", "S4"] })).toMatchObject(refusal("bad_setting", /"S4"/));
  });

  test("AMAZON is allowed only when EC2 is named too", async () => {
    expect(await readJson(aws, { kind, service: "AMAZON" })).toMatchObject(refusal("bad_setting", /EC2.*rent/));
    expect((await readJson(aws, { kind, service: ["AMAZON", "EC2"] })).entries).toEqual(["45.61.0.0/16"]);
  });

  test("GitHub's meta needs keys, even if only two arrays differ in family", async () => {
    const meta = { hooks: ["45.61.1.1"], actions: ["45.62.0.0/16"], domains: { hooks: ["a.example"] } };
    expect(await readJson(meta, { kind })).toMatchObject(refusal("ambiguous", /"hooks".*"actions".*rent/));
    expect(await readJson(meta, { kind, field: "hooks" })).toMatchObject({ entries: ["45.61.1.1"], skipped: [] });
    expect((await readJson({ ...meta, actions: ["2a0b:4d00::/32"] }, { kind })).refusal.kind).toBe("ambiguous");
  });
});

describe("STIX", () => {
  test("takes only plain address indicators that are in force", async () => {
    const file = bundle(
      { type: "ipv4-addr", id: "ipv4-addr--1", value: "45.61.9.1" },
      indicator("45.61.1.1", { valid_until: "2025-12-12T00:00:01Z", description: "45.61.9.2", revoked: false }),
      indicator("a", { pattern: "[ipv4-addr:value = '45.61.1.3' OR ipv6-addr:value ISSUBSET '2a0b:4d00::/48']" }),
      indicator("b", { pattern: "[ipv4-addr:value = '45.61.9.3'] AND [domain-name:value = 'a.example']" }),
      indicator("c", { pattern: "[ipv4-addr:value != '45.61.9.4']" }),
      indicator("d", { pattern: "[url:value = 'http://45.61.9.5/']" }),
      indicator("45.61.9.6", { valid_until: "2025-12-12T00:00:00Z" }),
      indicator("45.61.9.7", { revoked: true }),
      indicator("45.61.9.8", { valid_from: "2026-01-01T00:00:00Z" }),
      indicator("45.61.9.9", { valid_until: "soon" }),
    );
    expect(await read(file)).toMatchObject({ format: "stix", entries: [...BOTH, "2a0b:4d00::/48"], unreadable: 1 });
  });

  test("a later version revokes an earlier one, in either order", async () => {
    const versions = [
      indicator("45.61.9.9", { modified: "2025-01-01T00:00:00Z" }),
      indicator("45.61.9.9", { modified: "2025-02-01T00:00:00Z", revoked: true }),
    ];
    for (const order of [versions, versions.toReversed()]) {
      expect((await read(bundle(...order, indicator("45.61.1.1")))).entries).toEqual(["45.61.1.1"]);
    }
  });

  test("an indicator with a wrong or missing type is counted as damage", async () => {
    const mistyped = ["INDICATOR", undefined].map((type) => indicator("45.61.9.9", { type }));
    expect(await read(bundle(...mistyped, ...BOTH.map((ip) => indicator(ip))))).toMatchObject({
      entries: BOTH,
      unreadable: 2,
    });
  });

  test("confidence can be the score", async () => {
    expect(
      (await read(bundle(indicator("45.61.1.1", { confidence: 80 })), { scoreField: "confidence" })).scores,
    ).toEqual([80]);
  });
});
