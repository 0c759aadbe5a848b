import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

export default defineConfig({
  root: fileURLToPath(new URL("../..", import.meta.url)),
  // The clean-up waits for Cloudflare to notice that the list is no longer in use.
  test: { include: ["test/live/*.test.ts"], testTimeout: 400_000, hookTimeout: 400_000 },
});
