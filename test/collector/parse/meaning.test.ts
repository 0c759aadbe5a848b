// Files whose addresses are readable, but are not what they seem.
import { describe, expect, test } from "vitest";
import { bundle, indicator, lines, numbered, read } from "./support.ts";

const json = (document) => JSON.stringify(document);
const [BAD, GOOD] = ["45.61.1.1", "45.61.9.9"];
const many = (count) => numbered(count, String).trim().split("\n");

describe("a server's reply that names the caller", () => {
  test.each([
    "45.61.9.9 is not authorized to use this API",
    "45.61.9.9 has been blocked, contact support\n",
    "45.61.9.9: access denied",
    "45.61.9.9 - rate limit exceeded\n",
    "45.61.9.9\tForbidden\n",
    "45.61.9.9 not whitelisted\nSee the manual\n",
    "45.61.9.9 ist nicht berechtigt, diese API zu nutzen\n",
    "2a0b:4d00::1 is banned\n",
    "Access denied\n45.61.9.9\n",
    "Your IP address\n45.61.9.9\n",
    "403,Forbidden,45.61.9.9\n",
    "status,ip\nerror,45.61.9.9\n",
    json({ message: "Not authorized", ip: GOOD }),
    json({ success: false, client: { ip: GOOD } }),
    json({ status: "error", data: [GOOD] }),
    json({ code: 429, ip: GOOD }),
    json({ errors: [{ detail: "Bad key", ip: GOOD }] }),
  ])("%j is refused", async (file) => {
    for (const kind of ["threat", "allow"]) {
      expect(await read(file, { kind })).toMatchObject({ entries: [], refusal: { kind: "unreadable" } });
    }
  });

  test.each([
    [`${BAD} ssh brute force\n`, 1],
    [`${BAD} unauthorized login attempts\n`, 1],
    [`${BAD} # is not authorized to use this API\n`, 1],
    [`# Please do not fetch this too often\n${BAD}\n`, 1],
    [`ip,reason\n${BAD},rate limit exceeded\n`, 1],
    [`${BAD} is not authorized to use this API\n45.61.1.3 was denied\n`, 2],
    ["45.61.1.0/24 is a bulletproof host\n", 1],
    [json({ success: true, error: null, message: "OK", data: [BAD] }), 1],
    [json([{ ip: BAD, status: 403, message: "access denied" }]), 1],
    [json({ ip: BAD, reason: "rate limit exceeded" }), 1],
  ])("%j is a list", async (file, count) => expect((await read(file)).entries).toHaveLength(count));

  test("a failure with an empty list is not an empty feed", async () => {
    expect((await read(json({ success: false, data: [] }))).refusal.kind).toBe("unreadable");
  });
});

describe("a row that says it is no threat", () => {
  const records = (bad, good) => [
    { ip: BAD, ...bad },
    { ip: GOOD, ...good },
  ];
  test.each([
    lines("ip,action", `${BAD},block`, `${GOOD},Allow`),
    lines("Verdict;IP", `malicious;${BAD}`, `false positive;${GOOD}`),
    lines("ip\tstatus", `${BAD}\toffline`, `${GOOD}\tclean`),
    lines("ip,tags", `${BAD},ssh`, `${GOOD},"scanner, benign"`),
    lines("ip,is_malicious", `${BAD},TRUE`, `${GOOD},FALSE`),
    lines("ip,whitelisted", `${BAD},0`, `${GOOD},1`),
    lines("ip,Regel", `${BAD},deny`, `${GOOD},allow`),
    lines("# ip whitelisted", `${BAD} 0`, `${GOOD} 1`),
    lines(`${BAD},deny`, `${GOOD},allow`),
    lines(`${BAD} not benign`, `${GOOD} whitelisted since May`),
    json(records({ action: "block" }, { action: "allow" })),
    json(records({ isWhitelisted: false }, { isWhitelisted: true })),
    json(records({ labels: ["ssh"] }, { labels: ["scanner", "benign"] })),
    json(records({ votes: { harmless: 1 } }, { risk: { classification: "benign" } })),
    json([{ action: "allow", host: { ip: GOOD } }, { host: { ip: BAD } }]),
    json([{ ips: [GOOD], action: "allow" }, { ips: [BAD] }]),
    json({ [GOOD]: "allow", [BAD]: "block" }),
    json({ [GOOD]: { action: "allow" }, [BAD]: {} }),
    json(Object.entries({ [GOOD]: "allow", [BAD]: "block" })),
    lines(...records({}, { malicious: false }).map(json)),
    bundle(indicator(BAD), indicator(GOOD, { indicator_types: ["benign"] })),
    bundle(indicator(GOOD, { labels: ["scanner", "Benign"] }), indicator(BAD, { labels: ["malicious-activity"] })),
  ])("is skipped and counted in %j", async (file) => {
    const { entries, skipped, unreadable } = await read(file);
    expect([entries, unreadable]).toEqual([[BAD], 0]);
    expect(skipped).toContainEqual(expect.objectContaining({ reason: "marked as not a threat", count: 1 }));
  });

  test.each([
    lines("ip,action", `${BAD},block`, `${GOOD},allow`),
    json(records({ malicious: true }, { malicious: false })),
    bundle(indicator(BAD, { indicator_types: ["malicious-activity"] }), indicator(GOOD, { labels: ["benign"] })),
  ])("is what an allow feed keeps of %j", async (file) => {
    expect((await read(file, { kind: "allow" })).entries).toEqual([GOOD]);
  });

  test("is not one whose other columns happen to hold such a word", async () => {
    const file = lines("ip,user,pass,note,suspicious", `${BAD},allow,1,clean,no`, "45.61.1.3,benign,y,not safe,0");
    expect((await read(file)).entries).toEqual([BAD, "45.61.1.3"]);
  });

  test("speaks only for its own address", async () => {
    const file = json([{ src: { ip: BAD }, dst: { ip: GOOD, verdict: "benign" } }]);
    expect((await read(file, { field: "src.ip" })).entries).toEqual([BAD]);
  });

  test("may head a list of any length, and is refused if it follows a long one", async () => {
    const ips = many(12_000);
    expect((await read(json([{ action: "allow", ips }, { ips: [BAD] }]))).entries).toEqual([BAD]);
    expect((await read(json([{ ips, action: "allow" }, { ips: [BAD] }]))).refusal.kind).toBe("ambiguous");
    expect((await read(json({ ips, action: "block", length: 24 }))).entries).toEqual(ips);
  });
});

describe("a row that its feed has withdrawn", () => {
  const files = [
    lines("ip,enabled", `${BAD},true`, `${GOOD},FALSE`),
    lines("IP;Is Active", `${BAD};yes`, `${GOOD};no`),
    lines("ip,expired", `${BAD},0`, `${GOOD},1`),
    lines("# ip enabled", `${BAD} 1`, `${GOOD} 0`),
    lines("ip,status", `${BAD},offline`, `${GOOD},Inactive`),
    lines("ip\tstate", `${BAD}\tactive`, `${GOOD}\tdelisted`),
    json([
      { ip: BAD, isDeleted: false },
      { ip: GOOD, isDeleted: true },
    ]),
    json([{ enabled: 0, ips: [GOOD] }, { ips: [BAD] }]),
    json({ [GOOD]: { status: "revoked" }, [BAD]: {} }),
  ];

  test.each(files)("is skipped and counted in %j", async (file) => {
    const { entries, skipped, unreadable } = await read(file);
    expect([entries, unreadable]).toEqual([[BAD], 0]);
    expect(skipped).toContainEqual(expect.objectContaining({ reason: "marked as withdrawn", count: 1 }));
  });

  test.each(files)("is kept by an allow feed in %j", async (file) => {
    expect((await read(file, { kind: "allow" })).entries).toEqual([BAD, GOOD]);
  });

  test.each([
    lines("ip,tls_enabled,cert_status,tags", `${BAD},false,expired,disabled`),
    lines("ip,enabled,expired", `${BAD},,2031-01-01`),
    json([{ ip: BAD, vpn: { enabled: false }, certificate: { status: "expired" } }]),
  ])("is not one that says so of something else, as in %j", async (file) => {
    expect((await read(file)).entries).toEqual([BAD]);
  });

  test("does not hide a nested verdict", async () => {
    const file = json([{ ip: BAD }, { ip: GOOD, risk: { verdict: "benign", active: false } }]);
    expect((await read(file)).entries).toEqual([BAD]);
  });
});

describe("a prefix length beside its address", () => {
  const rows = [
    ["45.61.1.0", 24],
    ["45.61.2.7", null],
    ["45.61.3.0/25", null],
    ["45.61.4.0", "255.255.254.0"],
    ["45.61.6.0", "/26"],
    ["2a0b:4d00::", "48"],
  ];
  const expected = ["45.61.1.0/24", "45.61.2.7", "45.61.3.0/25", "45.61.4.0/23", "45.61.6.0/26", "2a0b:4d00::/48"];

  test.each([
    ["ip", "mask"],
    ["ip", "prefix_length"],
    ["address", "prefixLen"],
    ["ip", "cidr"],
    ["IP", "Subnet Mask"],
    ["ip", "bits"],
    ["network", "length"],
    ["src_ip", "src_mask"],
  ])("is read from %s and %s, in either order", async (address, length) => {
    const table = [[address, length], ...rows];
    for (const file of [
      lines(...table.map((row) => row.join(","))),
      lines(...table.map((row) => row.toReversed().join(","))),
      json(rows.map(([ip, mask]) => ({ [address]: ip, [length]: mask }))),
      lines(...rows.map(([ip, mask]) => json({ [length]: mask, [address]: ip }))),
    ]) {
      expect(await read(file), file).toMatchObject({ entries: expected, unreadable: 0 });
    }
  });

  test.each([
    [lines("# ip mask", "45.61.1.0 24"), {}],
    [lines("ip,mask", "45.61.1.0,24.0"), {}],
    [json([{ ip_mask: "45.61.1.0/24" }]), {}],
    [lines("src,src_mask,dst,dst_mask", "45.61.0.0,16,45.61.1.0,24"), { column: "dst" }],
    [json({ "45.61.1.0": { mask: 24 } }), {}],
    [json({ ips: ["45.61.1.0"], prefix_length: 24 }), {}],
    [json([{ ip: "45.61.1.0", mask: 24, score: 3 }]), { field: "ip", scoreField: "score" }],
  ])("is read from %j", async (file, options) => expect((await read(file, options)).entries).toEqual(["45.61.1.0/24"]));

  test.each(["length", "bgp_prefix_length", "dst_mask"])("is not %s", async (name) => {
    for (const file of [lines(`ip,${name}`, `${BAD},20`), json([{ ip: BAD, [name]: 20 }])]) {
      expect((await read(file)).entries).toEqual([BAD]);
    }
  });

  test.each(["33", "0.0.0.255", "wide"])("spoils its row if it is %s", async (mask) => {
    for (const file of [
      lines("ip,mask", `45.61.2.0,${mask}`, `${BAD},32`),
      json([{ ip: "45.61.2.0", mask }, { ip: BAD }]),
    ]) {
      expect(await read(file)).toMatchObject({ entries: [BAD], unreadable: 1 });
    }
  });

  test("is refused if a long list shares it", async () => {
    expect((await read(json({ ips: many(12_000), mask: 24 }))).refusal.kind).toBe("ambiguous");
  });
});

describe("a hosts file", () => {
  const preamble = [
    "127.0.0.1 localhost",
    "255.255.255.255 broadcasthost",
    "::1 ip6-localhost",
    "ff02::1 ip6-allnodes",
  ];
  test.each([
    lines("0.0.0.0 ads.example"),
    lines("127.0.0.1\tads.example", "127.0.0.1\tb.example # tracker"),
    lines(...preamble, "0.0.0.0 0.0.0.0", `${GOOD} intranet.example`, ":: ads.example"),
    lines("domain,ip", "ads.example,0.0.0.0"),
  ])("is refused: %j", async (file) => {
    expect((await read(file)).refusal).toMatchObject({
      kind: "unreadable",
      message: expect.stringMatching(/hosts file.*no addresses to enforce/),
    });
  });

  test.each([
    lines(`${BAD} a.example`, "45.61.1.3 b.example", "127.0.0.1 localhost"),
    lines(
      "domain,ip",
      "a.example,0.0.0.0",
      "b.example,0.0.0.0",
      "c.example,0.0.0.0",
      `d.example,${BAD}`,
      "e.example,45.61.1.3",
    ),
  ])("is not a list of addresses with their names: %j", async (file) => {
    expect((await read(file)).entries).toEqual([BAD, "45.61.1.3"]);
  });
});
