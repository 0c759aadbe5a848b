import { defineConfig } from "vitest/config";
import { OFFLINE_ENV } from "../../cli/local/offline.ts";

Object.assign(process.env, OFFLINE_ENV);

export default defineConfig({
  test: {
    include: ["test/system/**/*.test.ts"],
    // Shows each skipped test's reason.
    reporters: ["verbose"],
    fileParallelism: false,
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
