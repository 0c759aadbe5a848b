import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { startLocal } from "../../cli/local/start.ts";
import { createEmulator } from "../../emulator/index.ts";
import { runCli, tempFolder } from "../support/cli.ts";

/** Addresses that are not adjacent, so that none merge. */
export const addresses = (count, network = "45.61.40") =>
  Array.from({ length: count }, (_, index) => `${network}.${index * 2 + 1}`);

/** One local run for a whole test file. `feeds` maps each name to its weight and first entries. */
export function useSite(feeds, zones = ["example.com"]) {
  const folder = tempFolder();
  const emulator = createEmulator({ zones });
  const site = {
    emulator,
    local: undefined,
    edge: (ip, zone = undefined) => emulator.edge({ ip, zone }).action,
    publish: (name, lines) => writeFileSync(join(folder, name), `${lines.join("\n")}\n`),
    cli: (...args) =>
      runCli(args, { env: { PORTCULLIS_URL: site.local.url, PORTCULLIS_TOKEN: site.local.tokens.admin } }),
  };
  beforeAll(async () => {
    for (const [name, { entries }] of Object.entries(feeds)) site.publish(name, entries);
    const configured = Object.entries(feeds).map(([name, { weight }]) => ({ name, url: name, weight }));
    const configText = JSON.stringify({ zones, allowFeeds: [], feeds: configured });
    site.local = await startLocal({ configText, baseDir: folder, emulator });
  });
  afterAll(() => site.local?.dispose());
  return site;
}
