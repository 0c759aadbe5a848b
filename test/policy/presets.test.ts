import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { PRESETS } from "../../shared/policy/presets.ts";
import { start } from "../emulator/harness.ts";
import { describeWithRealFiles, realFile } from "../support/real-files.ts";
import { expressionFor, NORMALIZATIONS, readers, rulebookFor } from "./edge.ts";
import { NAMED_FILES, PROBES, SITES } from "./routes.ts";

const NO_PHP = ["probes", "not-wordpress", "not-php"];
const encodeLetters = (path) => path.replace(/%..|[a-z.]/g, (c) => (c[1] ? c : `%${c.charCodeAt(0).toString(16)}`));

describe.each(NORMALIZATIONS)("with URL normalisation $type, $scope", (normalization) => {
  test.each([
    ["any site", NO_PHP],
    ["WordPress", ["probes", "wordpress"]],
    ["Next.js", NO_PHP],
    ["Rails", NO_PHP],
    ["Django", NO_PHP],
    ["Nextcloud", ["probes", "not-wordpress"]],
    ["Gitea", ["probes"]],
  ])("the routes of %s pass %j", (site, presets) => {
    const { both } = readers({ presets }, normalization);
    expect(SITES[site].filter((target) => both({ target }).join() !== "pass,pass")).toEqual([]);
  });

  test.each([
    ["Nextcloud", ["probes", "not-wordpress"], { exempt: [{ pathPrefix: "/s/" }, { pathPrefix: "/index.php/s/" }] }],
    ["Rails", NO_PHP, { exempt: [{ pathPrefix: "/rails/active_storage/" }] }],
    ["Gitea", ["probes"], { presets: [{ name: "probes", without: ["phpunit", "phpmyadmin"] }] }],
  ])("the manual's advice lets through the files that users of %s name, and no probe", (site, presets, advice) => {
    const stoppedBy = (config) => {
      const { both } = readers(config, normalization);
      return [...NAMED_FILES[site], "/.env"].filter((target) => both({ target }).join() !== "pass,pass");
    };
    expect(stoppedBy({ presets })).toEqual([...NAMED_FILES[site], "/.env"]);
    expect(stoppedBy({ presets, ...advice })).toEqual(["/.env"]);
  });

  test.each(Object.keys(PRESETS))("%s stops what it is for, in any letter case and encoding", (preset) => {
    const { both } = readers({ presets: [preset] }, normalization);
    const spellings = PROBES[preset].flatMap((target) => {
      const [path, query = ""] = target.split(/(?=\?)/);
      return [path, path.toUpperCase(), encodeLetters(path), encodeLetters(path).replaceAll("%", "%25")].map(
        (spelling) => spelling + query,
      );
    });
    expect(spellings.filter((target) => both({ target }).includes("pass"))).toEqual([]);
  });

  test("doubled slashes hide nothing from a pattern", () => {
    const { both } = readers({ presets: NO_PHP }, normalization);
    const patterns = NO_PHP.flatMap((name) => Object.values(PRESETS[name])).flatMap(({ paths }) => paths);
    const doubled = patterns
      .filter((pattern) => pattern.includes("*"))
      .map((pattern) => `/a/b${pattern}`.replaceAll("*", "").replaceAll("/", "///").replace("\\", "%5C"))
      .map((path) => path.replace("///..///", "///..%2F"));
    expect(doubled.filter((target) => both({ target }).join() !== "block,block")).toEqual([]);
  });
});

test("a line can be dropped, and the others stay", () => {
  const { judge } = readers({ presets: [{ name: "probes", without: ["backups"] }] });
  expect(judge({ target: "/backup.sql" })).toMatchObject({ action: "pass", trap: false });
  expect(judge({ target: "/.env" })).toMatchObject({ action: "block", policy: "probes/env", trap: true });
});

test("wordpress challenges the login and refuses XML-RPC, and neither is a trap", () => {
  const { judge } = readers({ presets: ["probes", "wordpress"] });
  expect(judge({ target: "/wp-login.php" })).toMatchObject({ action: "challenge", trap: false });
  expect(judge({ target: "/xmlrpc.php", method: "POST" })).toMatchObject({ action: "block", trap: false });
});

test("Free takes the longest choice of presets in one rule, with a fifth of it left", async () => {
  const expression = expressionFor(rulebookFor({ presets: NO_PHP }), "block");
  await (await (await start({ plan: "free" })).ruleset()).add({ expression });
  expect(expression.length).toBeLessThan(3200);
});

describeWithRealFiles("on real access logs", () => {
  const PROBE =
    /\/\.env|\/\.git\/|\/\.aws\/|wp-login\.php|xmlrpc\.php|wp-config|wlwmanifest\.xml|phpunit|\/cgi-bin\/|phpmyadmin|\/boaform|\/hnap1|\/actuator|\.\.\//;
  const decoded = (text) => unescape(text).toLowerCase();

  function isBrowser(requests) {
    return (
      !requests.some(({ target }) => PROBE.test(decoded(target)) || decoded(target).includes("/wp-")) &&
      requests.filter(({ status }) => status < 400).length > requests.length / 2 &&
      requests.some(({ target }) => /\.(css|js|png|jpe?g|gif|svg|webp|ico)(\?|$)/i.test(target))
    );
  }

  test.each(["apache-combined", "small-app-2026-01", "training-site-2021-03"])("no browser in %s is stopped", (log) => {
    const clients = new Map();
    const lines = readFileSync(realFile(`traffic/${log}.log`), "utf8").matchAll(
      /^(\S+) .*?"(\w+) (\/\S*) .*?" (\d+)/gm,
    );
    for (const [, client, method, target, status] of lines) {
      if (!clients.has(client)) clients.set(client, []);
      clients.get(client).push({ method, target, status: Number(status) });
    }
    const browsing = [...clients.values()].filter(isBrowser).flat();
    const { matcher } = readers({ presets: ["probes", "not-wordpress"] });
    expect(browsing.length).toBeGreaterThan(20);
    expect(browsing.filter((request) => matcher(request) !== "pass")).toEqual([]);
  });
});
