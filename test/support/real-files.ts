import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { describe } from "vitest";

// Published feeds may not be redistributed, so they live beside the checkout, or nowhere.
const folder = fileURLToPath(new URL("../../../shared/feeds/", import.meta.url));

export const realFile = (path) => `${folder}${path}`;

export function describeWithRealFiles(title, body) {
  if (existsSync(folder)) describe(title, body);
  else describe.skip(`${title} (skipped: no published feed files in ../shared/feeds)`, body);
}
