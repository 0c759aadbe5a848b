import { expect, test } from "vitest";
import { readImportFile } from "../../cli/import/file.ts";

const read = (content, kind = "ban") =>
  readImportFile(typeof content === "string" ? Buffer.from(content) : content, kind);
const CSV = 'ip,comment\n45.61.1.1,"spam, café"\n45.61.2.0/24,\n2a0b:4d00::1,scraper\n';
const ENTRIES = [
  { ip: "45.61.1.1", reason: "spam, café" },
  { ip: "45.61.2.0/24" },
  { ip: "2a0b:4d00::1", reason: "scraper" },
];

test.each([
  ["CSV", CSV],
  ["CSV with no header", CSV.slice(11)],
  ["a byte-order mark and CRLF", `\uFEFF${CSV.replaceAll("\n", "\r\n")}`],
  ["CR alone", CSV.replaceAll("\n", "\r")],
  ["UTF-16", Buffer.from(`\uFEFF${CSV}`, "utf16le")],
  ["Windows-1252", Buffer.from(CSV, "latin1")],
  ["a title and empty rows", `Blocked visitors,\n,\n${CSV},\n\n`],
  ["semicolons", "sep=;\nIP;NOTE\n45.61.1.1;spam, café\n45.61.2.0/24;\n2a0b:4d00::1;scraper"],
  [
    "other columns",
    "Added\tReason\tAddress\n2026\tspam, café\t45.61.1.1\n2026\t\t45.61.2.0/24\n2026\tscraper\t2a0b:4d00::1",
  ],
  ["text with remarks", "# blocked\n45.61.1.1  # spam, café\n\n45.61.2.0/24\n2a0b:4d00::1 ; scraper"],
  ["text with words", "45.61.1[.]1 spam, café\n45.61.2.0 255.255.255.0\n[2a0b:4d00::1]:443 - scraper"],
  [
    "Cloudflare's JSON",
    JSON.stringify({ result: ENTRIES.map(({ ip, reason }) => ({ id: "x", ip, comment: reason })) }),
  ],
])("%s gives the same entries", (_, content) => {
  expect(read(content)).toEqual({ entries: ENTRIES, leftOut: [] });
});

test("several on a line and ranges are all read, and an address in a comment is not", () => {
  const ips = (text) => read(text).entries.map(({ ip }) => ip);
  expect(ips("45.61.1.1, 45.61.1.3\n45.61.1.5 45.61.1.7 # both")).toEqual([
    "45.61.1.1",
    "45.61.1.3",
    "45.61.1.5",
    "45.61.1.7",
  ]);
  expect(ips("45.61.1.0 - 45.61.1.2")).toEqual(["45.61.1.0/31", "45.61.1.2"]);
  expect(ips("45.61.1.1 # 45.61.9.9\n45.61.1.3 # like, 45.61.9.9")).toEqual(["45.61.1.1", "45.61.1.3"]);
  expect(ips("45.61.1.1,45.61.9.9 reported it\n45.61.1.3,spam")).toEqual(["45.61.1.1", "45.61.1.3"]);
  expect(ips("ip,comment\n45.61.1.1,45.61.9.9")).toEqual(["45.61.1.1"]);
});

test("each line that is left out is named", () => {
  const { entries, leftOut } = read("45.61.1.999\n45.61.1.1\nallow 45.61.1.3;\nexample.com\n45.61.1.5 - 45.61.1.999");
  expect(entries).toEqual([{ ip: "45.61.1.1" }]);
  expect(leftOut.map((text) => text.slice(0, 6))).toEqual(["Line 1", "Line 3", "Line 4", "Line 5"]);
  expect(read("ip,mode\n45.61.1.1,block\n45.61.1.3,whitelist").leftOut).toEqual([
    expect.stringMatching(/^Line 3 is marked/),
  ]);
});

test.each([
  ["from,to\n45.61.1.1,45.61.1.9", "Several columns hold addresses (from, to)"],
  ['45.61.1.1,x\n45.61.1.3,"open\n45.61.1.5,y', "The quote on line 2 is never closed"],
  ["45.61.1.1\n".repeat(100_001), "too many entries"],
  ["45.61.57.0/24\n!45.61.57.9", "Line 2 takes an address out of a range"],
  ["PK\x03\x04 workbook", "not text"],
  ['{"result": ["45.61.1.1"], "result_info": {"cursors": {"after": "x"}}}', "one page of a longer list"],
  ['["45.61.1.1"', "not valid"],
])("a file that cannot be read whole is refused, with the cause (%#)", (content, cause) =>
  expect(() => read(content)).toThrow(cause),
);

test.each([
  ["words", "45.61.1.1 allow\n45.61.1.3 block\n"],
  [
    "JSON",
    JSON.stringify([
      { ip: "45.61.1.1", action: "allow" },
      { ip: "45.61.1.3", action: "block" },
    ]),
  ],
  ["JSON with both lists", JSON.stringify({ bans: ["45.61.1.3"], allows: ["45.61.1.1"] })],
])("an allow is never imported as a ban, nor a ban as an allow, from %s", (_, file) => {
  expect(read(file, "ban").entries.map(({ ip }) => ip)).toEqual(["45.61.1.3"]);
  expect(read(file, "allow").entries.map(({ ip }) => ip)).toEqual(["45.61.1.1"]);
});

test("a saved list of allows is refused as bans", () => {
  expect(() => read(JSON.stringify({ allows: [{ ip: "45.61.1.1" }] }))).toThrow("holds only allows");
});

test.each([
  ["a status", "IP,Status,Notes\n45.61.1.3,Blocked,bad\n45.61.1.1,Trusted,office\n45.61.1.1,Unblocked,customer"],
  ["Cloudflare's actions", "ip,action\n45.61.1.3,managed_challenge\n45.61.1.1,whitelist"],
  ["a word and a remark", "45.61.1.1 allow # office\n45.61.1.3 deny for good"],
  ["sections", "[blacklist]\n45.61.1.3\n[whitelist]\n45.61.1.1"],
  ["headings in comments", "# Allowed - never block\n45.61.1.1\n\n# Blocked\n45.61.1.3"],
  [
    "JSON's type",
    JSON.stringify([
      { ip: "45.61.1.1", type: "whitelist" },
      { ip: "45.61.1.3", status: "banned" },
    ]),
  ],
])("bans and allows are told apart by %s", (_, file) => {
  expect(new Set(read(file, "ban").entries.map(({ ip }) => ip))).toEqual(new Set(["45.61.1.3"]));
  expect(new Set(read(file, "allow").entries.map(({ ip }) => ip))).toEqual(new Set(["45.61.1.1"]));
});

test("one heading at the top is a title, and one further down starts a section", () => {
  expect(read("# Blocked by mistake\n45.61.1.1", "allow").entries).toEqual([{ ip: "45.61.1.1" }]);
  expect(read("45.61.1.3\n# Trusted\n45.61.1.1")).toEqual({
    entries: [{ ip: "45.61.1.3" }],
    leftOut: ["Line 3 is under a heading for allows: 45.61.1.1"],
  });
});

test("an address in a title is named, and not imported", () => {
  expect(read("Server,81.2.69.7\n\nName,IP,Reason\nscraper,45.61.1.3,spam")).toEqual({
    entries: [{ ip: "45.61.1.3", reason: "spam" }],
    leftOut: ["Line 1 stands above the header: Server,81.2.69.7"],
  });
});

test.each([
  "Network,Prefix,Comment\n45.61.2.0,24,partner",
  "IP;Mask;Note\n45.61.2.0;255.255.255.0;partner",
  "45.61.2.0 to 45.61.2.255 partner",
])("a range is imported whole from %j", (file) => {
  expect(read(file, "allow")).toEqual({ entries: [{ ip: "45.61.2.0/24", reason: "partner" }], leftOut: [] });
});

test.each([
  ["45.61.1.3,81.2.69.7,ssh", "Several columns hold addresses"],
  ["45.61.2.0,45.61.2.255\n45.61.4.0,45.61.4.255", "Several columns hold addresses"],
  ["IPv4,IPv6\n45.61.1.1,2a0b:4d00::1\n45.61.1.3,\n45.61.1.5,", "Several columns hold addresses (IPv4, IPv6)"],
  ["45.61.2.0,24,partner", "line 1 may be a prefix length"],
])("%j could mean two things, and is refused", (content, cause) => expect(() => read(content)).toThrow(cause));
