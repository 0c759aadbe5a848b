// Each program only checks: nothing is started, and no firewall is changed. Each must also refuse a spoiled copy.
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type Local, startLocal } from "../../cli/local/start.ts";
import { TIERS } from "../../shared/tiers.ts";
import { tempFolder } from "../support/cli.ts";
import { run, skipWithout } from "./programs.ts";

let local: Local;
beforeAll(async () => {
  // Both families, nested and adjacent entries, a tier with one family, and a tier that is empty.
  const baseDir = tempFolder({
    bad: "45.61.54.1\n45.61.54.2\n45.61.54.3\n45.61.56.0/22\n45.61.57.9\n2a0b:4d00:17:1::5\n2a0b:4d01::/32\n",
    doubtful: "45.61.54.0/24\n45.61.60.1\n",
  });
  const feeds = [
    { name: "bad", url: "bad", weight: 4 },
    { name: "doubtful", url: "doubtful", weight: 2 },
  ];
  local = await startLocal({ baseDir, configText: JSON.stringify({ zones: ["example.com"], feeds, allowFeeds: [] }) });
  await local.cycle();
});
afterAll(() => local?.dispose());

async function exported(format) {
  const texts = await Promise.all(TIERS.map((tier) => local.client.call("export", { tier, format })));
  expect(texts[0]).toContain("2a0b:4d01::/32");
  return texts;
}

test("nginx -t accepts every tier", async (context) => {
  skipWithout(context, "nginx");
  const check = (text) => {
    const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`);
    const folder = tempFolder({
      "deny.conf": text,
      "nginx.conf": `pid nginx.pid; events {} http { access_log off; ${paths.join(" ")} include deny.conf; }`,
    });
    return run("nginx", ["-t", "-e", "stderr", "-p", folder, "-c", join(folder, "nginx.conf")]);
  };
  const texts = await exported("nginx");
  for (const text of texts)
    expect(await check(text)).toMatchObject({ code: 0, output: expect.not.stringContaining("warn") });
  expect((await check(texts[0].replace("45.", "450."))).code).toBe(1);
});

test("nft -c accepts every tier", async (context) => {
  skipWithout(context, "nft");
  const check = (text) => run("nft", ["-c", "-f", join(tempFolder({ "sets.nft": text }), "sets.nft")]);
  const probe = await check("add table inet portcullis\n");
  context.skip(probe.code !== 0, `nft -c needs CAP_NET_ADMIN and nf_tables, and says: ${probe.output.trim()}`);
  const texts = await exported("nftables");
  for (const text of texts) expect(await check(text)).toMatchObject({ code: 0 });
  expect((await check(texts[0].replace("/22", "/33"))).code).toBe(1);
});

test("promtool check metrics accepts /metrics", async (context) => {
  skipWithout(context, "promtool");
  const input = await local.client.call("metrics");
  expect(input).toContain('portcullis_feed_up{feed="bad"');
  expect(await run("promtool", ["check", "metrics"], { input })).toMatchObject({ code: 0, output: "" });
  expect((await run("promtool", ["check", "metrics"], { input: `${input}portcullis_bans one\n` })).code).not.toBe(0);
});
