import { expect, test, vi } from "vitest";
import { renderReceipt } from "../../cli/output/receipt.ts";
import { receiptSchema } from "../../shared/api/receipt.ts";

vi.stubEnv("NO_COLOR", "1");

const tier = (report) => ({
  method: "list",
  list: null,
  unused: false,
  rows: 0,
  guard_only: 0,
  entries: 0,
  added: 0,
  removed: 0,
  ...report,
});
const feed = (name, entries, state = "ok") => ({ name, kind: "threat", state, entries, too_wide: 0 });
const failing = {
  code: "feed",
  message: "The feed drop is failing, so its last good copy is used. See `portcullis feeds`.",
};

const receipt = receiptSchema.parse({
  run: 42,
  trigger: "cron",
  dry_run: false,
  status: "degraded",
  started_at: "2026-12-24T09:30:00Z",
  finished_at: "2026-12-24T09:30:02.500Z",
  source: { kind: "collector", snapshot: "s", as_of: null },
  feeds: [feed("ipsum", 120_000), feed("drop", 1500, "failing")],
  rows: {
    read: 121_500,
    enforced: 10_100,
    covered: 900,
    allowed: 3,
    special_purpose: 12,
    invalid: 0,
    log_only: 0,
    no_room: 20_485,
    tier_not_available: 90_000,
    not_written: 0,
  },
  invalid_reasons: {},
  thresholds: { block: 4, challenge: 2, rate_limit: 1 },
  tiers: {
    block: tier({ list: "threat_block", entries: 9900, added: 120, removed: 118 }),
    challenge: tier({ method: "inline", entries: 200, guard_only: 20_485 }),
    rate_limit: tier({ method: "guard_only", guard_only: 90_000 }),
  },
  quota: { plan: "free", items: 10_000, items_ours: 9900, items_others: 0, lists: 1, lists_ours: 1, lists_others: 0 },
  zones: [
    {
      name: "example.com",
      plan: "free",
      protected: true,
      rules: [{ tier: "block", id: "1", action: "block", list: "threat_block", state: "on" }],
      free_rule_slots: 3,
      problems: [failing],
    },
  ],
  expressions: [],
  rule_changes: [],
  writes: 2,
  item_changes: 238,
  gaps: 0,
  bans: 1,
  allows: 0,
  hold: null,
  retry_at: null,
  problems: [failing],
  notes: [{ code: "no_room", message: `20,485 rows have no room. ${"A higher threshold keeps fewer. ".repeat(3)}` }],
});

test("a receipt is aligned and wrapped, and gives each problem once", () => {
  expect(`\n${renderReceipt(receipt).join("\n")}\n`).toMatchInlineSnapshot(`
    "
    ! Degraded  run 42 · cron · 2026-12-24 09:30:02 UTC · 2.5 s

      Tier        In force     Change  Through
      block          9,900  +120 -118  list threat_block
      challenge        200       none  an inline rule (20,485 more in guard() only)
      rate limit         0       none  guard() only (90,000 rows)

      Feeds   ipsum 120,000, drop 1,500 (failing)
      Rows    121,500 read = 10,100 enforced + 900 covered by another entry + 3 allowed +
                             12 special-purpose + 20,485 with no room + 90,000 in a tier not available
      Manual  1 ban
      Quota   ████████████████████ 9,900 of 10,000 items, 1 of 1 list, Free plan
      Zones   example.com (Free): block
      Writes  2 requests, 238 item changes

      ! The feed drop is failing, so its last good copy is used. See \`portcullis feeds\`.
      → 20,485 rows have no room. A higher threshold keeps fewer. A higher threshold keeps fewer. A
        higher threshold keeps fewer.
    "
  `);
});

test("outside text cannot steer the terminal", () => {
  const hostile = "x\u001b[2J\r\n\u202e";
  const problem = { code: "c", message: hostile };
  const lines = renderReceipt({
    ...receipt,
    feeds: [feed(hostile, 1)],
    invalid_reasons: { [hostile]: 1 },
    zones: [{ ...receipt.zones[0], name: hostile }],
    expressions: [{ tier: "block", action: hostile, expression: hostile }],
    problems: [problem],
    notes: [problem],
  });
  expect(lines.join("")).not.toMatch(/[\p{Cc}\p{Cf}]/u);
});
