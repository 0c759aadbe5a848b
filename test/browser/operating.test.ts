// One site's story, in order.
import { expect, test } from "vitest";
import { addresses, button, card, confirm, expectText, useDashboard, violations } from "./dashboard.ts";

const OLD = addresses(300, "45.61");
const NEW = addresses(300, "45.62");
const site = useDashboard({ botnet: OLD });
const heading = (page) => page.getByRole("heading", { level: 1 });
const go = (page, name) => page.getByRole("link", { name, exact: true }).click();

test("before the first run it says so, and Run now protects the zone", async () => {
  const page = await site.open("admin");
  await expectText(heading(page)).toBe("Nothing is protected yet.");
  expect(await violations(page)).toEqual([]);

  await button(page, "Run now").click();
  expect(await confirm(page, "Run")).toContain("Run 1 finished healthy.");
  await expectText(heading(page)).toBe("example.com is protected.");
  await expectText(card(page, "Blocked")).toContain("300");
  await expectText(card(page, "Quota")).toContain("300 of 10,000");
  const flow = await page.getByRole("img", { name: /^Feeds:/ }).getAttribute("aria-label");
  expect(flow).toMatch(/botnet, 300 entries.*Block \(4\+\), 300 rows.*Blocked, 300 entries/);
});

test("look up a blocked address, allow it, and the edge lets it through", async () => {
  const page = await site.open("admin");
  await go(page, "Look up");
  await page.getByLabel("Address or prefix").fill(` ${OLD[0]} `);
  await button(page, "Look up").click();
  const verdict = card(page, "Verdict").locator("header");
  await expectText(verdict).toContain("Blocked");
  await expectText(card(page, "In the feeds")).toContain("botnet");

  await button(page, "Allow").click();
  await expectText(page.getByRole("dialog")).toContain("will let it through in every zone");
  expect(await violations(page)).toEqual([]);
  expect(site.edge(OLD[0])).toBe("block");
  await page.getByLabel("For how long").selectOption("7 days");
  await page.getByLabel("Reason (optional)").fill("A customer");
  expect(await confirm(page, "Allow")).toContain("finished healthy");

  expect(site.edge(OLD[0])).toBe("pass");
  expect(site.edge(OLD[1])).toBe("block");
  await expectText(verdict).toContain("Let through");
  await expectText(card(page, "Allows")).toMatch(/A customer.*in 7 days/s);

  await button(page, `End the allow on ${OLD[0]}`).click();
  await confirm(page, "End allow");
  expect(site.edge(OLD[0])).toBe("block");
});

test("Cancel and Escape change nothing", async () => {
  const page = await site.open("admin");
  const before = await site.local.client.call("audit");
  for (const dismiss of [() => button(page, "Cancel").click(), () => page.keyboard.press("Escape")]) {
    await button(page, "Pause all").click();
    await page.getByRole("dialog").waitFor();
    await dismiss();
    await page.locator("dialog").waitFor({ state: "detached" });
    expect(await page.locator(":focus").innerText()).toBe("Pause all");
  }
  expect(await site.local.client.call("audit")).toEqual(before);
});

test("preview a held plan, search it, and approve it", async () => {
  site.publish("botnet", NEW);
  expect((await site.local.cycle()).hold).not.toBeNull();
  const page = await site.open("admin");
  await expectText(heading(page)).toBe("example.com is protected, but a plan needs approval.");
  expect(await violations(page)).toEqual([]);

  await button(page, "Preview the plan").click();
  await button(page.getByRole("dialog"), "Preview").click();
  await go(page, "See the plan");
  const changes = card(page, "Planned changes");
  await expectText(changes).toContain("1–25 of 600");
  await button(changes, "Next").click();
  await expectText(changes).toContain(NEW[25]);
  await page.getByLabel("Search the changes").fill(OLD[299]);
  await expect.poll(() => changes.locator("tbody tr").allInnerTexts()).toEqual([`${OLD[299]}\tBlock\t− To remove`]);
  expect([site.edge(OLD[1]), site.edge(NEW[1])]).toEqual(["block", "pass"]);

  await button(page, "Approve the plan").click();
  await expectText(page.getByRole("dialog")).toContain("300 of the 300 entries in force will be removed");
  expect(await confirm(page, "Approve")).toContain("finished healthy");
  expect([site.edge(OLD[1]), site.edge(NEW[1])]).toEqual(["pass", "block"]);
});

test("roll back to the first run, then resume", async () => {
  const page = await site.open("admin");
  await go(page, "Runs");
  await go(page, "Run 1");
  await button(page, "Roll back to this run").click();
  await expectText(page.getByRole("dialog")).toContain("300 blocked");
  await confirm(page, "Roll back");
  expect([site.edge(OLD[1]), site.edge(NEW[1])]).toEqual(["block", "pass"]);

  await go(page, "Overview");
  await expectText(heading(page)).toBe("example.com is protected, but the feeds are ignored.");
  await card(page, "From feeds to firewall").getByRole("link").click();
  await expectText(card(page, "Receipt")).toContain("A rollback");
  expect(await button(page, "Roll back to this run").count()).toBe(0);

  await go(page, "Overview");
  await button(page, "Resume").click();
  await confirm(page, "Resume");
  expect([site.edge(OLD[1]), site.edge(NEW[1])]).toEqual(["pass", "block"]);
});

test("pause a zone, and resume it", async () => {
  const page = await site.open("admin");
  await button(page, "Pause example.com").click();
  await confirm(page, "Pause");
  expect(site.edge(NEW[1])).toBe("pass");
  await expectText(heading(page)).toBe("example.com is not protected.");

  await button(page, "Resume example.com").click();
  await confirm(page, "Resume");
  expect(site.edge(NEW[1])).toBe("block");
  await expectText(heading(page)).toBe("example.com is protected.");
});

test("with everything paused, nothing is said to be in force", async () => {
  const page = await site.open("admin");
  await button(page, "Pause all").click();
  await confirm(page, "Pause");
  expect(site.edge(NEW[1])).toBe("pass");
  await expectText(card(page, "Blocked")).toContain("Blocked, once resumed");
  expect(await card(page, "From feeds to firewall").textContent()).not.toContain("In force");
  expect(await violations(page)).toEqual([]);

  await button(page, "Resume").click();
  await confirm(page, "Resume");
  await button(page, "Run now").click();
  expect(await confirm(page, "Run")).toContain("The firewall needed no change.");
  expect(site.edge(NEW[1])).toBe("block");
});

test("a refused ban can be corrected in place, and a ban can be lifted", async () => {
  const page = await site.open("admin");
  await go(page, "Allows & bans");
  await button(page, "Ban an address").click();
  await page.getByLabel("Address or prefix").fill("10.0.0.1");
  await button(page, "Ban").click();
  await expectText(page.getByRole("alert")).toContain("is private or reserved");
  expect(site.errors.splice(0)).toEqual([expect.stringContaining("422")]);

  await page.getByLabel("Address or prefix").fill("45.63.0.9");
  await page.getByLabel("Treatment").selectOption("Challenge");
  await confirm(page, "Ban");
  expect(site.edge("45.63.0.9")).toBe("managed_challenge");

  await button(page, "Lift the ban on 45.63.0.9").click();
  await confirm(page, "Lift ban");
  expect(site.edge("45.63.0.9")).toBe("pass");
  await expectText(card(page, "Bans")).toContain("No bans");
});

test("approve a feed's quarantined copy, whose growth is then held", async () => {
  site.publish("botnet", [...NEW, ...addresses(4000, "45.64")]);
  await site.local.cycle();
  const page = await site.open("admin");
  await go(page, "See the feeds");
  await expectText(card(page, "botnet")).toMatch(/Quarantined.*It has 4,300 entries/s);
  await button(page, "Approve this copy").click();
  await confirm(page, "Approve");
  await expectText(card(page, "botnet")).toMatch(/Healthy.*4,300/s);
  await go(page, "Overview");
  await expectText(heading(page)).toBe("example.com is protected, but a plan needs approval.");
});

test("the history pages back to the first change, with none lost or repeated", async () => {
  for (const ip of addresses(25, "45.65")) await site.local.client.call("allow", { ip });
  const { entries } = await site.local.client.call("audit", { limit: 1000 });
  const page = await site.open("admin");
  await go(page, "Activity");
  const rows = page.locator("tbody tr");
  await expect.poll(() => rows.count()).toBe(25);
  await button(page, "Older").click();
  await expect.poll(() => rows.count()).toBe(entries.length - 25);
  expect(await button(page, "Older").isDisabled()).toBe(true);
});

test("a failed run shows its cause first, and apart from lesser problems", async () => {
  site.publish("botnet", ["<!doctype html>"]);
  site.local.emulator.revokeToken(site.local.emulator.token);
  await site.local.cycle();
  const page = await site.open("admin");
  await expectText(heading(page)).toBe("The last run failed.");
  await expectText(page.locator(".notice").first()).toContain("CF_API_TOKEN");
  await expectText(page.locator(".notice.bad")).toContain("CF_API_TOKEN");
  await expectText(page.locator(".notice.warn").last()).toContain("quarantined");
  expect(await violations(page)).toEqual([]);
});
