// Runs before npm start and npm test, so that a fresh clone needs no separate install. It can import no package.
import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";

const root = new URL("..", import.meta.url);

/** @param {string} path */
function modifiedMs(path) {
  return statSync(new URL(path, root), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

if (modifiedMs("node_modules/.package-lock.json") < modifiedMs("package-lock.json")) {
  // npm's output goes to stderr: stdout may be a --json result.
  const { status } = spawnSync("npm ci --include=dev --no-audit --no-fund", {
    cwd: root,
    shell: true,
    stdio: ["ignore", 2, 2],
  });
  process.exitCode = status ?? 1;
}
