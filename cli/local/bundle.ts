import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";
import type { OnLoadResult, Plugin } from "esbuild";
import { CONFIG_FILE, PACKAGE_ROOT } from "../package.ts";
import { readWorker, type WorkerDefinition, type WorkerName } from "./wrangler.ts";

const PACKAGED_CONFIG = join(PACKAGE_ROOT, CONFIG_FILE);

/** The Worker as one ES module, with `configText` in place of the packaged config. */
export async function bundleWorker(name: WorkerName, configText: string): Promise<string> {
  const worker = readWorker(name);
  const { build } = await import("esbuild");
  const { outputFiles, metafile } = await build({
    entryPoints: [worker.main],
    absWorkingDir: PACKAGE_ROOT,
    bundle: true,
    write: false,
    metafile: true,
    format: "esm",
    target: "es2024",
    conditions: ["workerd", "worker", "browser"],
    external: ["cloudflare:*"],
    define: { "process.env.NODE_ENV": '"production"' },
    logLevel: "silent",
    plugins: [inlineFiles(worker, configText)],
  });
  // The packaged config names real feeds, so it must never stand in for the user's unnoticed.
  if (!Object.keys(metafile.inputs).some((input) => input.startsWith(CONFIG_FILE))) {
    throw new Error(`The ${name} does not import ${PACKAGED_CONFIG}, so it cannot be given your config.`);
  }
  return outputFiles.map((file) => file.text).join("");
}

/** Inlines each file that wrangler would upload beside the script under a Text or Data rule. */
function inlineFiles(worker: WorkerDefinition, configText: string): Plugin {
  return {
    name: "wrangler-rules",
    setup(build) {
      for (const { type, include } of worker.options.modulesRules ?? []) {
        if (type !== "Text" && type !== "Data") continue;
        for (const glob of include) {
          build.onResolve({ filter: globPattern(glob) }, ({ path, resolveDir }) => ({
            path: findFile(path, resolveDir),
            suffix: `?${type}`,
          }));
        }
      }
      build.onLoad({ filter: /./ }, async ({ path, suffix }): Promise<OnLoadResult | undefined> => {
        if (path === PACKAGED_CONFIG) return { contents: configText, loader: "text" };
        if (suffix === "?Text") return { contents: await readFile(path), loader: "text" };
        if (suffix !== "?Data") return undefined;
        // A Data module is an ArrayBuffer, where esbuild's "binary" loader gives a Uint8Array.
        const base64 = await readFile(path, "base64");
        return { contents: `export default Uint8Array.from(atob("${base64}"), (c) => c.charCodeAt(0)).buffer` };
      });
    },
  };
}

/** As in wrangler, a glob is matched against the import as written, and its stars cross slashes. */
function globPattern(glob: string): RegExp {
  return new RegExp(`^${glob.replace(/[.+?^${}()|[\]\\]/g, "\\$&").replace(/\*+/g, ".*")}$`);
}

/** Also finds a package's files that its "exports" hide. */
function findFile(specifier: string, fromDir: string): string {
  const require = createRequire(join(fromDir, "index.js"));
  const folders = [fromDir, ...(require.resolve.paths(specifier) ?? [])];
  return folders.map((folder) => join(folder, specifier)).find(existsSync) ?? require.resolve(specifier);
}
