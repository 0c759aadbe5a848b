import { expect, test } from "vitest";
import { lines, numbered, read } from "./support.ts";

const BOTH = ["45.61.1.1", "45.61.1.3"];

test.each([
  ["a commented header", lines("# Seen,DstIP,Port", "2021-03-20 01:56:52,45.61.1.1,443", "2021-03-20,45.61.1.3,80")],
  ["a space after each comma", lines('"a, b", "45.61.1.1:80", "c"', '"d", "45.61.1.3:80", "e, 45.61.9.9"')],
  ["Excel's separator line", lines("sep=;", "name;ip", "a;45.61.1.1", ";45.61.1.3", ";")],
  ["a padded title", lines("Blocklist 2025,,", ",,", "n,ip,why", "1,45.61.1.1,a", ",,", "2,45.61.1.3,b")],
  ["a title that holds an address", lines("Exported by,45.61.9.9,", "n,ip,why", "1,45.61.1.1,a", "2,45.61.1.3,b")],
  ["Excel's text formulas", lines("ip,n", '="45.61.1.1",1', '="45.61.1.3",2')],
  ["pipes", lines("64500 | Net, Inc | 45.61.1.1 | ssh", "64501 | Other | 45.61.1.3 | ssh")],
  ["tabs and spaces in cells", lines("owner name\tip", "a b\t45.61.1.1", "c d e\t45.61.1.3")],
  ["an address on its own line in a note", lines("ip,why", '45.61.1.1,"see\n45.61.9.9\n<html>"', "45.61.1.3,b")],
  ["a version column", lines("ip,agent_version", "45.61.1.1,1.2.3.4", "45.61.1.3,1.2.3.5")],
  ["a comment column", lines("ip,comment", "45.61.1.1,45.61.9.9", "45.61.1.3,")],
  ["a hostname that repeats the address", lines("ip,hostname", "45.61.1.1,45.61.1.1", "45.61.1.3,a.example")],
  ["indicators of other types", lines("ioc,type", "45.61.1.1,ip-dst", "Mutex_1,mutex", "45.61.1.3,ip-dst")],
  ["a repeated header", lines("ip,n", "45.61.1.1,1", "ip,n", "45.61.1.3,2")],
])("reads a table with %s", async (_, file) => {
  expect(await read(file)).toMatchObject({ format: "csv", entries: BOTH, unreadable: 0 });
});

test("two address columns are both named, and either can be chosen", async () => {
  const file = lines("src_ip,Dst IP", "45.61.9.9,45.61.1.1", "45.61.9.8,45.61.1.3");
  const { refusal, entries } = await read(file);
  expect([refusal.kind, entries]).toEqual(["ambiguous", []]);
  expect(refusal.message).toMatch(/"src_ip".*"Dst IP"/);
  for (const column of ["dst_ip", 2, "2"]) expect((await read(file, { column })).entries).toEqual(BOTH);
  expect((await read(file, { column: "ip" })).refusal).toMatchObject({
    kind: "bad_setting",
    message: expect.stringContaining("src_ip"),
  });
  expect((await read(file, { column: 3 })).refusal.kind).toBe("bad_setting");
});

test("a second column is noticed however late it starts", async () => {
  const early = `a,b\n${numbered(6000, (ip) => `${ip},`)}`;
  expect((await read(`${early}45.62.0.1,45.62.0.2\n`)).refusal.kind).toBe("ambiguous");
  expect((await read(`${early},2a0b:4d00::1\n`)).entries).toHaveLength(6001);
});

test("one stray address among tags does not make a feed ambiguous", async () => {
  const file = `ip,tags\n${numbered(30, (ip, index) => `${ip},${index === 7 ? "45.62.0.1" : "ssh"}`)}`;
  expect((await read(file)).entries).toHaveLength(30);
});

test("an IPv4 column beside an IPv6 column means both", async () => {
  expect(await read(lines("ipv4,ipv6", "45.61.1.1,", ",2a0b:4d00::1"))).toMatchObject({
    entries: ["45.61.1.1", "2a0b:4d00::/64"],
    unreadable: 0,
  });
});

test.each([
  lines("first_ip,last_ip", "45.61.1.0,45.61.1.127", "45.61.1.128,45.61.1.128"),
  lines("network,netmask", "45.61.1.0,255.255.255.128", "45.61.1.128,255.255.255.255"),
  lines("ip,prefix_length", "45.61.1.0,25", "45.61.1.128,32"),
])("joins the columns of %j", async (file) => {
  expect((await read(file)).entries).toEqual(["45.61.1.0/25", "45.61.1.128"]);
});

test("rows of other kinds are not damage, even when they fill the start of the file", async () => {
  const file = `# "id","ioc"\n${numbered(12_000, (_, index) => `"${index}", "a${index}.example"`)}"0", "45.61.1.1:80"\n`;
  expect(await read(file)).toMatchObject({ entries: ["45.61.1.1"], lines: 1, unreadable: 0 });
});

test("a score may have a decimal comma or an exponent", async () => {
  const file = lines("ip;Score", "45.61.1.1;2,5", "45.61.1.3;4E+00");
  expect((await read(file, { scoreColumn: "score" })).scores).toEqual([2.5, 4]);
});
