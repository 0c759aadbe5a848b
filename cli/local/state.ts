// The --state folder: the Workers' storage, the emulated account, and which account both belong to.
// Everything here is synchronous, so that it can run while the process exits.
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import * as z from "zod";
import type { SavedState } from "../../emulator/index.ts";
import { errorMessage } from "../../shared/text.ts";
import { CliError, systemCode } from "../errors.ts";

/** `account` is a real account's id, or null for the emulator and any other API on loopback. */
const ownerSchema = z.object({ version: z.literal(1), account: z.string().nullable() });
const USE_ANOTHER = "Give another folder as --state, or delete this one to start afresh.";

export interface StateFolder {
  storageDir: string;
  loadAccount(): SavedState | undefined;
  saveAccount(state: SavedState): void;
  release(): void;
}

export function openState(dir: string, account: string | null): StateFolder {
  const folder = resolve(dir);
  const storageDir = join(folder, "workers");
  const accountFile = join(folder, "emulated-account.json");
  try {
    mkdirSync(folder, { recursive: true });
    claim(folder, account, existsSync(storageDir));
    const lockFile = lock(folder);
    return {
      storageDir,
      loadAccount: () => readJson(accountFile) as SavedState | undefined,
      saveAccount: (state) => writeJson(accountFile, state),
      release: () => rmSync(lockFile, { force: true }),
    };
  } catch (error) {
    if (error instanceof CliError) throw error;
    throw new CliError("bad_state", `--state ${folder} cannot be used (${errorMessage(error)}).`, USE_ANOTHER);
  }
}

/** Cached samples, trial bans and list ids must not follow a folder from the emulator to a real account. */
function claim(folder: string, account: string | null, hasStorage: boolean): void {
  const file = join(folder, "owner.json");
  const stored = readJson(file);
  const owner = stored === undefined ? undefined : ownerSchema.safeParse(stored).data;
  if (stored !== undefined && !owner) {
    throw new CliError("bad_state", `${file} is damaged, or from a later version of Portcullis.`, USE_ANOTHER);
  }
  const earlier = owner?.account ?? null;
  if ((owner || hasStorage) && earlier !== account) {
    const name = (id: string | null): string => (id === null ? "an emulated account" : `the real account ${id}`);
    const message = `${folder} holds the data of ${name(earlier)}, which must not reach ${name(account)}.`;
    throw new CliError("foreign_state", `${message} Nothing was started.`, USE_ANOTHER);
  }
  if (!owner) writeJson(file, { version: 1, account });
}

function lock(folder: string): string {
  const file = join(folder, "running.pid");
  if (existsSync(file)) {
    const pid = Number(readFileSync(file, "utf8"));
    if (isRunning(pid)) {
      const message = `${folder} is in use by another local run (process ${pid}), so nothing was started.`;
      throw new CliError("state_in_use", message, `Stop that run. If there is none, delete ${file}.`);
    }
    rmSync(file, { force: true });
  }
  writeFileSync(file, String(process.pid), { flag: "wx" });
  return file;
}

function isRunning(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) === "EPERM";
  }
}

function readJson(file: string): unknown {
  try {
    return JSON.parse(readFileSync(file, "utf8"));
  } catch (error) {
    if (systemCode(error) === "ENOENT") return undefined;
    throw new CliError("bad_state", `${file} cannot be read (${errorMessage(error)}).`, USE_ANOTHER);
  }
}

/** A crash leaves the old file or the new one, never half of either. */
function writeJson(file: string, value: unknown): void {
  writeFileSync(`${file}.new`, JSON.stringify(value), { flush: true });
  renameSync(`${file}.new`, file);
}
