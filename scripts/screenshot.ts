// Draws the README's picture: the overview of a local run on the made-up sample feeds.
import { join } from "node:path";
import { localConfig } from "../cli/local/config.ts";
import { startLocal } from "../cli/local/start.ts";
import { PACKAGE_ROOT } from "../cli/package.ts";
import { launchChromium } from "../test/browser/chromium.ts";

const PICTURE = join(PACKAGE_ROOT, "docs/images/dashboard.png");

const browser = await launchChromium();
const local = await startLocal(localConfig());
try {
  await local.cycle();
  const page = await browser.newPage({ viewport: { width: 1280, height: 826 }, deviceScaleFactor: 2 });
  await page.goto(`${local.url}/#token=${encodeURIComponent(local.tokens.admin)}`);
  await page.getByRole("img", { name: /^Feeds:/ }).waitFor();
  await page.screenshot({ path: PICTURE });
  console.log(`Wrote ${PICTURE}`);
} finally {
  await browser.close();
  await local.dispose();
}
