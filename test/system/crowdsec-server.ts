// Debian's CrowdSec, unpacked and never installed, since installing it registers with CrowdSec's central service.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { vi } from "vitest";
import { ROOT, tempFolder } from "../support/cli.ts";
import { freePort } from "../support/free-port.ts";

const CACHE = join(ROOT, "node_modules/.cache");
const UNPACKED = join(CACHE, "crowdsec");
const execute = promisify(execFile);

async function unpack() {
  if (existsSync(UNPACKED)) return;
  mkdirSync(CACHE, { recursive: true });
  const cwd = mkdtempSync(`${UNPACKED}-`);
  try {
    await execute("apt-get", ["download", "crowdsec"], { cwd }).catch((error) => {
      throw new Error(`Debian's crowdsec could not be fetched. Run "apt-get update" first. ${error.message}`);
    });
    await execute("dpkg", ["-x", readdirSync(cwd)[0], "files"], { cwd });
    renameSync(join(cwd, "files"), UNPACKED);
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

/** Its Local API alone, on loopback, with no central service and one bouncer whose key is `key`. */
export async function startCrowdsec(key) {
  await unpack();
  const address = `127.0.0.1:${await freePort()}`;
  const url = `http://${address}`;
  const folder = tempFolder({
    "hub/.index.json": "{}",
    "simulation.yaml": "simulation: false\n",
    "credentials.yaml": "",
    "profiles.yaml": "name: none\nfilters: ['false']\n",
  });
  const path = (name) => join(folder, name);
  // JSON is YAML.
  const config = {
    common: { log_media: "stdout", log_level: "info" },
    config_paths: {
      config_dir: folder,
      data_dir: folder,
      hub_dir: path("hub"),
      index_path: path("hub/.index.json"),
      simulation_path: path("simulation.yaml"),
    },
    db_config: { type: "sqlite", db_path: path("crowdsec.db"), use_wal: true },
    cscli: { output: "raw" },
    api: {
      client: { credentials_path: path("credentials.yaml") },
      server: { listen_uri: address, profiles_path: path("profiles.yaml") },
    },
    prometheus: { enabled: false },
  };
  writeFileSync(path("config.yaml"), JSON.stringify(config));
  const cscli = (...args) => execute(join(UNPACKED, "usr/bin/cscli"), ["-c", path("config.yaml"), ...args]);
  await cscli("machines", "add", "test", "--password", "test-password", "-f", path("credentials.yaml"), "-u", url);
  await cscli("bouncers", "add", "portcullis", "-k", key);

  const server = spawn(join(UNPACKED, "usr/bin/crowdsec"), ["-c", path("config.yaml"), "-no-cs"]);
  const ended = once(server, "close");
  let log = "";
  for (const stream of [server.stdout, server.stderr]) stream.on("data", (chunk) => (log += chunk));
  const stop = () => {
    server.kill("SIGKILL");
    return ended;
  };
  try {
    await vi.waitFor(() => fetch(`${url}/health`), { timeout: 60_000, interval: 200 });
  } catch {
    await stop();
    throw new Error(`CrowdSec did not start:\n${log}`);
  }
  return { url, cscli, stop, log: () => log };
}
