// The other site is a page on a second loopback port, open in a browser that is signed in as the admin.
import { describe, expect, test } from "vitest";
import { serve } from "../support/cli.ts";
import { useDashboard } from "./dashboard.ts";

describe.each([
  ["a local run", {}],
  ["a deployed enforcer", { LOCAL_RUN: "false" }],
])("on %s, another site's page", (_, bindings) => {
  const site = useDashboard({ botnet: ["45.61.0.1"] }, { bindings });

  async function openOther(body) {
    const other = await serve((_request, response) => response.setHeader("content-type", "text/html").end(body));
    const page = await site.open("admin");
    // What the browser logs and asks for from here on is the other site's doing.
    await page.removeAllListeners("console", { behavior: "wait" });
    await page.removeAllListeners("request", { behavior: "wait" });
    await page.goto(other.url);
    return page;
  }

  test("cannot write with a form", async () => {
    const page = await openOther(`<form method="post" action="${site.local.url}/api/pause"><button>Go</button></form>`);
    const [reply] = await Promise.all([page.waitForResponse("**/api/pause"), page.getByRole("button").click()]);
    expect([reply.status(), (await reply.json()).error.code]).toEqual([403, "cross_site"]);
    expect((await site.local.client.call("audit")).entries).toEqual([]);
  });

  test("cannot read or write with a script, even given the admin token", async () => {
    const page = await openOther("<p>Another site</p>");
    const send = (path, init) =>
      page.evaluate(([url, options]) => fetch(url, options).then(() => "answered"), [`${site.local.url}${path}`, init]);
    const headers = { authorization: `Bearer ${site.local.tokens.admin}` };
    await expect(send("/api/status", {})).rejects.toThrow("Failed to fetch");
    await expect(send("/api/pause", { method: "POST", headers })).rejects.toThrow("Failed to fetch");
    expect((await site.local.client.call("audit")).entries).toEqual([]);
  });

  test("cannot frame the dashboard", async () => {
    const page = await openOther(`<iframe src="${site.local.url}/"></iframe>`);
    const [frame] = page.mainFrame().childFrames();
    await expect.poll(() => frame.url()).toBe("chrome-error://chromewebdata/");
  });
});
