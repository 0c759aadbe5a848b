// Installs the package as users do. Needs the npm registry, or a warm cache.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { ROOT, tempFolder } from "../support/cli.ts";
import { run, skipWithout } from "./programs.ts";

const SLOW = { timeout: 600_000 };
const CONFIG = {
  zones: ["my-own-site.example"],
  feeds: [{ name: "mine", url: "mine.txt", weight: 4 }],
  allowFeeds: [],
};
/** `npm run` tells its children which project it is in. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(config_local_prefix|package_)/i.test(name)),
);

async function succeed(cwd, program, ...args) {
  const result = await run(program, args, { cwd, env });
  expect(result.code, result.output).toBe(0);
  return result.stdout;
}

async function installAndRun(source) {
  const cwd = tempFolder({ "package.json": {}, "portcullis.config.jsonc": CONFIG, "mine.txt": "45.61.58.1\n" });
  await succeed(cwd, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", source);
  const portcullis = async (...args) => JSON.parse(await succeed(cwd, "npx", "--no", "portcullis", ...args, "--json"));

  expect((await portcullis("local", "--once")).receipt.status).toBe("healthy");
  const { account } = await portcullis("local", "--once", "--config", "portcullis.config.jsonc");
  expect(account.lists.threat_block).toEqual(["45.61.58.1"]);

  const { workers } = await portcullis("deploy", "--dry-run", "--outdir", "bundles");
  expect(workers.map(({ file }) => readFileSync(file, "utf8").includes("my-own-site.example"))).toEqual([true, true]);
  const installed = (path) => existsSync(join(cwd, "node_modules/portcullis", path));
  expect([installed("contrib/fail2ban/portcullis.conf"), installed(".wrangler")]).toEqual([true, false]);
}

test("the tarball of npm pack, installed in an empty folder, runs and bundles the user's config", SLOW, async () => {
  const folder = tempFolder();
  const [{ filename }] = JSON.parse(await succeed(ROOT, "npm", "pack", "--json", "--pack-destination", folder));
  await installAndRun(join(folder, filename));
});

test("an install from a git URL, which has what is committed, does the same", SLOW, async (context) => {
  skipWithout(context, "git");
  context.skip(!existsSync(join(ROOT, ".git")), "this is not a git checkout");
  await installAndRun(`git+${pathToFileURL(ROOT).href.replace(/\/$/, "")}`);
});
