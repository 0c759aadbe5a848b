import { describe, expect, test } from "vitest";
import { lines, numbered, read } from "./support.ts";

describe("one line", () => {
  test.each([
    ["45.61.1.7/32", "45.61.1.7"],
    ["45.61.1.7/24", "45.61.1.0/24"],
    ["045.061.010.008", "45.61.10.8"],
    ["0.0.0.0/0", "0.0.0.0/0"],
    ["45.61.1.1-45.61.1.3", "45.61.1.1 45.61.1.2/31"],
    ["45.61.1.0 - 45.61.1.255", "45.61.1.0/24"],
    ["45.61.1.0\t-\t45.61.1.255", "45.61.1.0/24"],
    ["45.61.1.0/255.255.255.0", "45.61.1.0/24"],
    ["45.61.1.0 255.255.255.0", "45.61.1.0/24"],
    ["45.61.1.0\t255.255.255.0", "45.61.1.0/24"],
    ["45.61.1.0 netmask 255.255.255.0", "45.61.1.0/24"],
    ["45.61.1.0 / 24", "45.61.1.0/24"],
    ["45.61.1.7:8080", "45.61.1.7"],
    ["[2a0b:4d00::1]:443", "2a0b:4d00::/64"],
    ["45.61.1[.]7", "45.61.1.7"],
    ["45[.]61(.)1[dot]7:80", "45.61.1.7"],
    ["::ffff:45.61.1.7", "45.61.1.7"],
    ["\u00a0 45.61.1.7\u00a0", "45.61.1.7"],
    ["\u200b45.61.1.7\u200e", "45.61.1.7"],
    ["\u202a45.61.1.0/24\u202c", "45.61.1.0/24"],
    ['"45.61.1.7"', "45.61.1.7"],
    ["45.61.1.7 # also 45.61.9.9, 45.61.9.8", "45.61.1.7"],
    ["45.61.1.7#45.61.9.9", "45.61.1.7"],
    ["45.61.1.7 ; 45.61.9.9", "45.61.1.7"],
    ["45.61.1.7 // 45.61.9.9", "45.61.1.7"],
    ["45.61.1.7 - scanner", "45.61.1.7"],
    ["  deny 45.61.1.0/24; # spam", "45.61.1.0/24"],
    ["Deny from 45.61.1.7", "45.61.1.7"],
    ["Deny from 45.61.1.0 - 45.61.1.255", "45.61.1.0/24"],
    ["Deny from 45.61.1.0 255.255.255.0", "45.61.1.0/24"],
    ["add bad 45.61.1.7 timeout 600", "45.61.1.7"],
    ["ipset -exist add bad 45.61.1.7", "45.61.1.7"],
    ["ExitAddress 45.61.1.7 2024-03-12 08:10:51", "45.61.1.7"],
  ])("%j gives %s", async (line, entries) => {
    expect(await read(lines(line))).toMatchObject({
      format: "text",
      entries: entries.split(" "),
      lines: 1,
      skipped: [],
    });
  });

  test.each([
    ["45.61.1.256", "malformed address", 1],
    ["45.61.1", "malformed address", 1],
    ["45.61.1.7.2", "malformed address", 1],
    ["45.61.1.7\u200b2", "malformed address", 1],
    ["45.61.1.0/33", "malformed address", 1],
    ["45.61.1.7:70000", "malformed address", 1],
    ["45.61.1.0/255.0.255.0", "malformed address", 1],
    ["45.61.1.9-45.61.1.8", "range runs backwards", 1],
    ["v45.61.1.7", "not an address", 1],
    ["version 45.61.1.7", "not an address", 1],
    ["45.61.1.7.example.com", "domain name", 0],
    ["hxxp://45.61.1[.]7/a", "URL", 0],
    ["abuse@45.61.1.7", "e-mail address", 0],
    ["d41d8cd98f00b204e9800998ecf8427e", "hash", 0],
    ["allow 45.61.1.7;", "record or directive of another kind", 0],
    ["deny all;", "record or directive of another kind", 0],
    ["add bad 45.61.1.7 nomatch", "record or directive of another kind", 0],
    ["create bad hash:net", "record or directive of another kind", 0],
  ])("%j is skipped as %s", async (line, reason, unreadable) => {
    const reading = await read(lines("45.61.0.1", line, "45.61.0.3"));
    expect(reading).toMatchObject({ entries: ["45.61.0.1", "45.61.0.3"], unreadable });
    expect(reading.skipped).toEqual([{ reason, count: 1, samples: [{ line: 2, text: line }] }]);
  });
});

test("a lost line break spoils only its own line", async () => {
  expect(await read(lines("45.61.10.1", "45.61.10.745.61.20.9", "45.61.10.3", "45.61.10.5"))).toMatchObject({
    entries: ["45.61.10.1", "45.61.10.3", "45.61.10.5"],
    skips: { "malformed address": [2] },
    refusal: null,
  });
});

test("a URL gives no address, with or without its scheme", async () => {
  const file = lines("45.61.11.9/24/admin/in.php", "http://45.61.11.20/8", "45.61.11.1", "45.61.11.3", "45.61.11.5");
  expect(await read(file)).toMatchObject({
    entries: ["45.61.11.1", "45.61.11.3", "45.61.11.5"],
    skips: { URL: [1, 2] },
  });
});

test.each(["\t", " ", ",", ";"])("a start and end table split by %j gives its blocks", async (separator) => {
  const rows = ["045.061.012.000 045.061.012.255 24 310", "045.061.098.000 045.061.098.255 24 12"];
  for (const file of [lines("Start End Netmask Attacks", ...rows), lines(...rows)]) {
    expect((await read(file.replaceAll(" ", separator))).entries).toEqual(["45.61.12.0/24", "45.61.98.0/24"]);
  }
});

test("two address columns are not taken for a range", async () => {
  const file = lines("45.61.1.7 45.61.9.9", "45.61.1.8 45.61.9.10");
  expect((await read(file)).refusal).toMatchObject({
    kind: "ambiguous",
    message: expect.stringMatching(/column 1.*column 2/),
  });
  expect((await read(file, { column: 2 })).entries).toEqual(["45.61.9.9", "45.61.9.10"]);
});

test("an address in a note is neither an entry nor a rival column", async () => {
  const { entries } = await read(lines("45.61.1.1 via 45.61.9.9", "45.61.1.3", "45.61.1.5"));
  expect(entries).toEqual(["45.61.1.1", "45.61.1.3", "45.61.1.5"]);
});

test("the only address column needs no naming, but a sentence is not a column", async () => {
  expect((await read(lines("2025-01-01 45.61.1.1 ssh", "2025-01-02 45.61.1.3 ftp"))).entries).toEqual([
    "45.61.1.1",
    "45.61.1.3",
  ]);
  expect((await read(lines("Too many requests from 45.61.13.200"))).refusal.kind).toBe("unreadable");
});

test.each([";45.61.9.9\n;45.61.9.8\n45.61.1.1\n", ";45.61.9.9\n45.61.1.1;ssh\n"])(
  "%j has an address commented out",
  async (file) => {
    expect((await read(file)).entries).toEqual(["45.61.1.1"]);
  },
);

test("an allow feed reads nginx's allow lines and not its deny lines", async () => {
  expect((await read(lines("allow 45.61.1.1;", "deny 45.61.1.3;"), { kind: "allow" })).entries).toEqual(["45.61.1.1"]);
});

test("a file of allow rules alone fills an allow feed, and is empty as a threat feed", async () => {
  const file = lines("allow 45.61.1.1;", "allow 45.61.1.3;", "deny all;");
  expect(await read(file, { kind: "allow" })).toMatchObject({ format: "text", entries: ["45.61.1.1", "45.61.1.3"] });
  expect((await read(file)).refusal.kind).toBe("empty");
});

test.each([
  "deny 45.61.1.1; deny 45.61.1.3;",
  "deny 45.61.1.1;deny 45.61.1.3; # deny 45.61.9.9;",
  "allow 45.61.9.9; deny 45.61.1.1; DENY 45.61.1.3; deny all;",
  "deny 45.61.1.1; deny 45.61.1.3; was: 45.61.9.8; deny 45.61.9.9;",
  "Deny from 45.61.1.1 45.61.1.3",
  "deny From 45.61.1.1 example.com 45.61.1.3 # 45.61.9.9",
])("every rule of %j is read", async (line) => {
  expect(await read(lines(line))).toMatchObject({ entries: ["45.61.1.1", "45.61.1.3"], unreadable: 0 });
});

test("an address in a remark after an Apache rule is no entry", async () => {
  const file = lines("Deny from 45.61.1.1 reported by 45.61.9.9", "Deny from 45.61.1.3", "Deny from 45.61.1.5");
  expect((await read(file)).entries).toEqual(["45.61.1.1", "45.61.1.3", "45.61.1.5"]);
});

test("an Apache rule may name more hosts than a line of prose has words", async () => {
  const hosts = Array.from({ length: 120 }, (_, n) => `45.61.1.${2 * n}`);
  expect((await read(lines(`Deny from ${hosts.join(" ")}`))).entries).toEqual(hosts);
});

test("a large feed keeps every entry and score", async () => {
  const file = Array.from({ length: 70_000 }, (_, n) => `45.${n >> 16}.${(n >> 8) & 255}.${n & 255}\t${n % 7}\n`);
  const { scores } = await read(`2a0b:4d00::1\t9\n${file.join("")}`, { scoreColumn: 2 });
  expect(scores.join()).toBe([...file.map((_, n) => n % 7), 9].join());
});

describe("scores", () => {
  test.each(["\t", "   ", ";", ","])("come from a column after %j, and the higher of two counts", async (separator) => {
    const file = lines("45.61.1.1_3", "45.61.1.3_2.5", "45.61.1.1_7", "45.61.1.1_4").replaceAll("_", separator);
    expect(await read(file, { scoreColumn: 2 })).toMatchObject({ scores: [7, 2.5], lines: 4 });
    expect((await read(file)).scores).toEqual([1, 1]);
  });

  test("a line without one is skipped", async () => {
    const file = lines("45.61.1.1 3", "45.61.1.2", "45.61.1.3 high", "45.61.1.4 0", "45.61.1.5 2");
    expect(await read(file, { scoreColumn: 2 })).toMatchObject({
      scores: [3, 0, 2],
      skips: { "score is missing or not a number": [2, 3] },
    });
  });

  test.each([{ scoreColumn: 3 }, { scoreColumn: 1 }, { scoreColumn: "score" }, { scoreField: "score" }])(
    "%j is a bad setting when the file has no such numbers",
    async (options) => {
      expect(
        (
          await read(
            numbered(3, (ip) => `${ip}\t2`),
            options,
          )
        ).refusal.kind,
      ).toBe("bad_setting");
    },
  );
});
