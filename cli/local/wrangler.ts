// What the two wrangler files say, as wrangler itself reads them.
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Unstable_Config, Unstable_MiniflareWorkerOptions } from "wrangler";
import { PACKAGE_ROOT } from "../package.ts";
import { OFFLINE_ENV } from "./offline.ts";

export type WorkerName = "collector" | "enforcer";

export interface WorkerDefinition {
  /** As deployed, such as "enforcement-engine". */
  name: string;
  main: string;
  crons: string[];
  config: Unstable_Config;
  options: Unstable_MiniflareWorkerOptions["workerOptions"];
}

/** Takes a second the first time, so only the commands that need it pay. */
export function loadWrangler(): typeof import("wrangler") {
  Object.assign(process.env, OFFLINE_ENV);
  const signals = ["SIGINT", "SIGTERM"] as const;
  const ours = signals.flatMap((signal) => process.listeners(signal));
  const wrangler = createRequire(import.meta.url)("wrangler");
  // Loading wrangler adds listeners that exit 0 on these signals, and 0 means healthy.
  for (const signal of signals) {
    for (const listener of process.listeners(signal)) if (!ours.includes(listener)) process.off(signal, listener);
  }
  return wrangler;
}

export function wranglerFile(worker: WorkerName): string {
  return join(PACKAGE_ROOT, `wrangler.${worker}.toml`);
}

export function readWorker(worker: WorkerName): WorkerDefinition {
  const wrangler = loadWrangler();
  const config = wrangler.unstable_readConfig({ config: wranglerFile(worker) });
  // wrangler would load the .dev.vars or .env beside the file, which may hold a real account's secrets.
  const withoutSecrets = { ...config, userConfigPath: fileURLToPath(import.meta.url) };
  const { workerOptions, main } = wrangler.unstable_getMiniflareWorkerOptions(withoutSecrets);
  if (!config.name || !main) throw new Error(`${wranglerFile(worker)} needs a "name" and a "main".`);
  return { name: config.name, main, crons: config.triggers.crons ?? [], config, options: workerOptions };
}
