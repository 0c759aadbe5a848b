import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** The clone, or the installed package. */
export const PACKAGE_ROOT = fileURLToPath(new URL("..", import.meta.url));
export const CONFIG_FILE = "portcullis.config.jsonc";

export function packageVersion(): string {
  return JSON.parse(readFileSync(join(PACKAGE_ROOT, "package.json"), "utf8")).version;
}
