import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { describeWithRealFiles, realFile } from "../../support/real-files.ts";
import { read } from "./support.ts";

const GITHUB_KEYS =
  "hooks web api git github_enterprise_importer packages pages importer actions actions_macos codespaces copilot";
const readReal = (path, options = {}) => read(readFileSync(realFile(path)), options);

describeWithRealFiles("published feeds", () => {
  // The counts were made independently, with Python's ipaddress module.
  test.each([
    ["threats/ipsum.txt", 120430, 120430],
    ["threats/ipsum-previous.txt", 129212, 129212],
    ["threats/ipsum-2022-12-07.txt", 179681, 179681],
    ["threats/ipsum-2022-12-08.txt", 178438, 178438],
    ["threats/et-block.txt", 2116, 2116],
    ["threats/et-compromised.txt", 665, 665],
    ["threats/spamhaus-drop.txt", 1699, 1698],
    ["threats/spamhaus-dropv6.txt", 91, 91],
    ["threats/spamhaus-drop_v4.json", 1670, 1669],
    ["threats/spamhaus-drop_v6.json", 91, 91],
    ["threats/firehol_level1.netset", 4568, 4568],
    ["threats/dshield-block.txt", 20, 20],
    ["threats/feodo-ipblocklist.csv", 28, 28],
    ["threats/feodo-ipblocklist.json", 5, 5],
    ["threats/threatfox-recent.csv", 242, 226],
    ["threats/sslbl-ipblacklist.csv", 138, 130],
    ["threats/blocklist-de-all.txt", 26049, 26008],
    ["threats/cins-badguys.txt", 15000, 15000],
    ["threats/tor-bulk-exit-list.txt", 1174, 1174],
    ["threats/tor-exit-addresses.txt", 2378, 1174],
    ["threats/abuseipdb-hallofshame.ipv4", 339, 339],
    ["threats/abuseipdb-latest.ipv6", 59, 41],
    ["threats/ranges-ipfilter.dat", 682, 2220],
    ["threats/nginx-blockips.conf", 804, 804],
    ["threats/ipset-dropv6.ipset", 91, 91],
    ["threats/stix-honeypot.json", 157, 157],
    ["threats/stix-honeypot-empty.json", 0, 0],
    ["allow/googlebot.json", 315, 315],
    ["allow/bingbot.json", 28, 28],
    ["allow/cloudflare-ips-v4.txt", 15, 15],
    ["allow/cloudflare-ips-v6.txt", 7, 7],
    ["allow/aws-ip-ranges.json", 3219, 2168],
    ["allow/github-meta.json", 6040, 5986],
  ])("%s has %i lines and %i entries", async (path, lines, entries) => {
    const reading = await readReal(path, path.includes("github") ? { field: GITHUB_KEYS.split(" ") } : {});
    expect([reading.lines, reading.entries.length]).toEqual([lines, entries]);
    expect(reading.refusal?.kind).toBe(entries === 0 ? "empty" : undefined);
    expect(reading.unreadable).toBe(path.includes("ipfilter") ? 17 : 0);
  });

  test("IPsum's scores are read", async () => {
    const { scores } = await readReal("threats/ipsum.txt", { scoreColumn: 2 });
    expect(scores.filter((score) => score >= 4)).toHaveLength(5354);
  });

  test("a bundle whose indicators have all expired is empty", async () => {
    expect((await readReal("threats/stix-honeypot.json", { nowMs: Date.parse("2026-01-01") })).refusal.kind).toBe(
      "empty",
    );
  });

  test.each([
    ["allow/github-meta.json", { field: "hooks" }],
    ["allow/aws-ip-ranges.json", { service: "CLOUDFRONT" }],
  ])("%s is allowed only in part", async (path, choice) => {
    expect((await readReal(path, { kind: "allow" })).refusal.kind).toBe("ambiguous");
    expect((await readReal(path, { kind: "allow", ...choice })).refusal).toBeNull();
  });
});
