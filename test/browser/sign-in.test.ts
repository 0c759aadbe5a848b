// As when deployed: nothing is open without a token.
import { expect, test } from "vitest";
import { button, expectText, PHONE, useDashboard, violations } from "./dashboard.ts";

const site = useDashboard({ botnet: ["45.61.0.1"] }, { bindings: { LOCAL_RUN: "false", ADMIN_TOKEN: "a+b/c=&d" } });

async function signIn(page, token) {
  await page.getByLabel("Token").fill(token);
  await button(page, "Sign in").click();
}

/** Chromium logs each refusal as an error. */
function takeRefusals() {
  site.errors = site.errors.filter((error) => !error.includes("401"));
}

test("a wrong token and the ban token are refused, each with its reason", async () => {
  const page = await site.open(undefined, PHONE);
  for (const [token, reason] of [
    ["wrong", "was not accepted"],
    [site.local.tokens.ban, "can ban but cannot read"],
    ["“pasted”", "was not accepted"],
  ]) {
    await signIn(page, token);
    await expectText(page.getByRole("alert")).toContain(reason);
    expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
  }
  expect(await violations(page)).toEqual([]);
  takeRefusals();
});

test("a token lasts through a reload, in this tab only, until signing out", async () => {
  const page = await site.open();
  await signIn(page, ` ${site.local.tokens.read} `);
  await expectText(page.getByRole("banner")).toContain("Read only");
  await page.reload();
  await expectText(page.getByRole("banner")).toContain("Read only");
  expect(await page.context().storageState()).toEqual({ cookies: [], origins: [] });

  await button(page, "Sign out").click();
  await page.getByLabel("Token").waitFor();
  expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
  takeRefusals();
});

test("a link signs in whatever the token's characters, and leaves the address bar clean", async () => {
  const page = await site.open("admin");
  await expectText(page.getByRole("banner")).toContain("Admin");
  expect(page.url()).toBe(`${site.local.url}/`);
});
