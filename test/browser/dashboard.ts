import { writeFileSync } from "node:fs";
import { join } from "node:path";
import axe from "axe-core";
import type { Browser } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect } from "vitest";
import { startLocal } from "../../cli/local/start.ts";
import { tempFolder } from "../support/cli.ts";
import { launchChromium } from "./chromium.ts";

export const DESKTOP = { viewport: { width: 1280, height: 800 }, colorScheme: "light" };
export const PHONE = { viewport: { width: 360, height: 740 }, colorScheme: "dark" };

/** Addresses in a /16 that are not adjacent, so that none merge. */
export const addresses = (count, network) =>
  Array.from({ length: count }, (_, index) => `${network}.${index >> 6}.${(index % 64) * 2 + 1}`);

/**
 * One local run and one Chromium for a test file. `feeds` maps each name to its first lines. A test fails if its pages
 * log an error that it has not taken from `errors`, or ask another host for anything.
 */
export function useDashboard(feeds, { bindings = {}, plan = undefined } = {}) {
  const folder = tempFolder();
  let browser: Browser;
  const site = {
    local: undefined,
    errors: [],
    edge: (ip) => site.local.emulator.edge({ ip }).action,
    publish: (name, lines) => writeFileSync(join(folder, name), `${lines.join("\n")}\n`),
    /** A new tab, signed in by link when given a scope. */
    async open(scope, device = DESKTOP) {
      const page = await browser.newPage(device);
      page.on(
        "console",
        (line) => line.type() === "error" && site.errors.push(`${line.text()} at ${line.location().url}`),
      );
      page.on("pageerror", (error) => site.errors.push(error.message));
      page.on("request", (sent) => sent.url().startsWith(`${site.local.url}/`) || site.errors.push(sent.url()));
      await page.goto(`${site.local.url}/${scope ? `#token=${encodeURIComponent(site.local.tokens[scope])}` : ""}`);
      await settled(page);
      return page;
    },
    async visit(page, path) {
      await page.goto("about:blank");
      await page.goto(`${site.local.url}/#/${path}`);
      await settled(page);
    },
  };
  beforeAll(async () => {
    for (const [name, lines] of Object.entries(feeds)) site.publish(name, lines);
    const configured = Object.keys(feeds).map((name) => ({ name, url: name, weight: 4 }));
    const configText = JSON.stringify({ zones: ["example.com"], allowFeeds: [], feeds: configured });
    browser = await launchChromium();
    site.local = await startLocal({ configText, baseDir: folder, bindings, plan });
  });
  afterEach(async () => {
    for (const context of browser.contexts()) await context.close();
    expect(site.errors.splice(0)).toEqual([]);
  });
  afterAll(async () => {
    await browser?.close();
    await site.local?.dispose();
  });
  return site;
}

async function settled(page) {
  await page.locator("main :is(h1, [role=alert])").first().waitFor();
  await expect.poll(() => page.getByRole("status", { name: "Loading" }).or(page.getByText("Loading…")).count()).toBe(0);
}

export const button = (within, name) => within.getByRole("button", { name, exact: true });
export const card = (page, name) => page.getByRole("region", { name, exact: true });
export const expectText = (locator) => expect.poll(() => locator.innerText());

/** Answers the open dialog, waits for the run to end, and returns what the dialog said of it. */
export async function confirm(page, verb) {
  const dialog = page.getByRole("dialog");
  await button(dialog, verb).click();
  await button(dialog, "Done").waitFor();
  const outcome = await dialog.innerText();
  await button(dialog, "Done").click();
  await dialog.waitFor({ state: "detached" });
  return outcome;
}

/** Of any severity. axe goes in through the debugger, so the page's Content-Security-Policy stays as served. */
export async function violations(page) {
  await page.evaluate(axe.source);
  const results = await page.evaluate(() => window.axe.run({ preload: false }));
  expect(results.passes.length).toBeGreaterThan(0);
  return results.violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
}
