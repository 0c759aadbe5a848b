// Configs that are well formed, but would not do what their author meant.
import { describe, expect, test } from "vitest";
import { parseConfig } from "../../../shared/config/parse.ts";

const parse = (config) => parseConfig(JSON.stringify(config));
const url = "https://feeds.test/mine";

describe("a key given twice", () => {
  test.each([
    ['{\n"allow": ["81.2.69.1"],\n"zones": [],\n"allow": []\n}', '"allow" is given twice, on lines 2 and 4'],
    ['{"allow": [],\r"\\u0061llow": []}', '"allow" is given twice, on lines 1 and 2'],
    ['{"thresholds": {"block": 9,\r\n"block": 4}}', 'thresholds: "block" is given twice, on lines 1 and 2'],
    [
      '{"feeds": ["ipsum", {"name": "dshield", "weight": 1, "weight": 4}]}',
      'feeds[1]: "weight" is given twice, on line 1',
    ],
    ['{"feeds": [{"name": "ipsum", "headers": {"Key": "a",\n"key": "b"}}]}', 'feeds[0].headers: "key" is given twice'],
    ['{"plan": {"zones": {"a.com": "pro",\n"A.com": "free"}}}', 'plan.zones: "A.com" is given twice'],
  ])("is refused in %j", (text, message) => expect(() => parseConfig(text)).toThrow(message));

  test("is not one in another object, or in a comment", () => {
    const text =
      '{"plan": {"zones": {}}, // "zones": []\n"zones": ["a.com"], "exempt": [{"host": "a.com"}, {"host": "b.com"}]}';
    expect(parseConfig(text)).toMatchObject({ zones: ["a.com"], exempt: [{ host: "a.com" }, { host: "b.com" }] });
  });
});

describe("an exemption that could never match", () => {
  test.each([
    ["/webhooks/*", 'Write "/webhooks/"'],
    ["/webhooks/.*", 'Write "/webhooks/"'],
    ["/api/*/hook", 'Write "/api/"'],
    ["/hook?token=1", 'Write "/hook"'],
    ["/hook#top", 'Write "/hook"'],
    ["/users/:id/hook", 'Write "/users/"'],
    ["/users/{id}", 'Write "/users/"'],
    ["/*", 'leave out "pathPrefix"'],
    ["/a/../hook", '"." or ".."'],
    ["https://example.com/hook", 'expected a path such as "/webhooks/"'],
  ])("is refused: pathPrefix %s", (pathPrefix, advice) => {
    expect(() => parse({ exempt: [{ pathPrefix }] })).toThrow(advice);
  });

  test.each([
    ["*.example.com", "List each host in full"],
    [".example.com", "List each host in full"],
    ["https://API.example.com/", 'Write "api.example.com"'],
    ["api.example.com:8443", 'Write "api.example.com"'],
    ["api.example.com/hook", 'Write "api.example.com"'],
    ["bücher.example", 'Write "xn--bcher-kva.example"'],
  ])("is refused: host %s", (host, advice) => expect(() => parse({ exempt: [{ host }] })).toThrow(advice));

  test.each(["/.well-known/", "/v1/jobs:run", "/a%2Ab", "/$metadata", "/."])("is not %s", (pathPrefix) => {
    expect(parse({ exempt: [{ pathPrefix }] }).exempt[0].pathPrefix).toBe(pathPrefix);
  });
});

describe("a catalogue name with its own url", () => {
  test("is read and scored as the catalogue's feed is", () => {
    const { feeds, allowFeeds } = parse({
      feeds: [
        { name: "ipsum", url },
        { name: "spamhaus-drop", url },
        { name: "et-compromised", url, weight: 1 },
      ],
      allowFeeds: [{ name: "aws", url }],
    });
    expect(feeds).toMatchObject([
      { name: "ipsum", url, scoreColumn: 2, group: "ipsum", weight: 1 },
      { name: "spamhaus-drop", url, group: "drop", weight: 4 },
      { name: "et-compromised", url, group: "ipsum", weight: 1 },
    ]);
    expect(allowFeeds).toMatchObject([{ name: "aws", url, service: "ROUTE53_HEALTHCHECKS" }]);
  });

  test("is a mirror as a file too, unless it has a weight, as --feed gives it", () => {
    const file = { name: "ipsum", url: "/feeds/ipsum.txt" };
    expect(parse({ feeds: [file] }).feeds[0].scoreColumn).toBe(2);
    expect(parse({ feeds: [{ ...file, weight: 4 }] }).feeds[0].scoreColumn).toBeUndefined();
  });

  test("gains nothing when it spells those settings out", () => {
    const feeds = [
      { name: "ipsum", url, scoreColumn: 2, group: "ipsum" },
      { name: "drop", url, weight: 4 },
    ];
    const defaults = { interval: "1h", timeout: "30s", headers: {}, mayBeEmpty: false };
    const config = parse({ feeds, allowFeeds: [{ name: "googlebot", url }] });
    expect(config.feeds).toEqual(feeds.map((feed) => ({ ...defaults, weight: 1, maxAge: "3d", ...feed })));
    expect(config.allowFeeds).toEqual([{ ...defaults, name: "googlebot", url }]);
  });
});

describe("maxAge", () => {
  test.each([
    [
      { name: "mine", url, interval: "7d" },
      'feeds[0].maxAge: "3d" leaves no time to retry after an "interval" of "7d"',
    ],
    [{ name: "mine", url, maxAge: "1h" }, '"1h" leaves no time'],
    [{ name: "mine", url, maxAge: "89m" }, '"89m" leaves no time'],
    [{ name: "ipsum", maxAge: "6h" }, '"interval" of "6h"'],
  ])("must outlast a failed fetch: %j", (feed, message) => expect(() => parse({ feeds: [feed] })).toThrow(message));

  test("may be half an hour over the interval, and does not bind an allow feed", () => {
    const config = {
      feeds: [{ name: "mine", url, maxAge: "90m" }],
      allowFeeds: [{ name: "ours", url, interval: "7d" }],
    };
    expect(parse(config)).toMatchObject(config);
  });
});
