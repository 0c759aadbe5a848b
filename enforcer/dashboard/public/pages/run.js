import { useSearch } from "../components/paging.js";
import { Address, Card, Control, Facts, PageHead, StatusBadge, TierName } from "../components/parts.js";
import { Problems, QuotaCard, splitCause, TierTiles, ZonesCard } from "../components/receipt.js";
import { Empty, whenLoaded } from "../components/states.js";
import { table } from "../components/table.js";
import { approveHold, rollBack } from "../lib/actions.js";
import { useApi, useApp } from "../lib/app.js";
import { html } from "../lib/html.js";
import { count, entries, label, plural, TIER_NAMES, TIERS, TRIGGER_NAMES, utc } from "../lib/words.js";

/** @import { Receipt, RowCounts, Source } from "../../../../shared/api/receipt.ts" */

/** @type {[keyof RowCounts, string][]} */
const ROW_FATES = [
  ["enforced", "Enforced"],
  ["covered", "Covered by another entry"],
  ["allowed", "Allowed"],
  ["special_purpose", "Private, reserved or Cloudflare's"],
  ["invalid", "Invalid"],
  ["log_only", "Log only"],
  ["no_room", "No room"],
  ["tier_not_available", "Tier not available"],
  ["not_written", "Not yet written"],
];

/** @type {Record<Source["kind"], string>} */
const SOURCES = {
  collector: "The collector",
  cache: "The cache",
  emergency: "What was in force, plus the emergency entries",
  held: "The last accepted data",
  rollback: "A rollback",
  none: "None",
};

/** @param {{ receipt: Receipt }} props */
function Rows({ receipt: { rows, invalid_reasons } }) {
  const invalid = Object.entries(invalid_reasons).map(([reason, total]) => `${label(reason)}: ${count(total)}`);
  const fates = ROW_FATES.filter(([fate]) => fate === "enforced" || rows[fate] > 0);
  return html`<${Card} title="Where every row went" aside="${count(rows.read)} read">
    ${table(fates, [
      { title: "Outcome", cell: ([, name]) => name },
      { title: "Rows", kind: "number", cell: ([fate]) => count(rows[fate]) },
    ])}
    ${rows.invalid > 0 && html`<p class="muted">${invalid.join(" · ")}</p>`}
  <//>`;
}

/** @param {{ receipt: Receipt }} props */
function Details({ receipt }) {
  const { source, rule_changes, gaps, retry_at } = receipt;
  const seconds = (Date.parse(receipt.finished_at) - Date.parse(receipt.started_at)) / 1000;
  const facts = [
    ["Data from", SOURCES[source.kind]],
    ["Data as of", source.as_of && utc(source.as_of)],
    ["Took", `${seconds.toFixed(1)} s`],
    ["Writes", `${plural(receipt.writes, "request")}, ${plural(receipt.item_changes, "item")}`],
    ["Allows and bans", `${plural(receipt.allows, "allow")}, ${plural(receipt.bans, "ban")}`],
    ["Briefly not enforced", gaps > 0 && entries(gaps)],
    ["Retry", retry_at && utc(retry_at)],
  ];
  const feeds = receipt.feeds.map(
    (feed) =>
      `${feed.name} (${count(feed.entries)}${feed.state === "ok" ? "" : `, ${label(feed.state).toLowerCase()}`})`,
  );
  const rules = [...new Set(rule_changes.map(({ zone }) => zone))].map((name) => {
    const inZone = rule_changes.filter(({ zone }) => zone === name);
    return html`<p>${name}: ${inZone.map(({ tier, change }) => `${change} ${TIER_NAMES[tier].toLowerCase()}`).join(", ")}</p>`;
  });
  return html`<${Card} title="Receipt">
    <${Facts} facts=${facts} />
    ${feeds.length > 0 && html`<${Facts} facts=${[["Feeds", feeds.join(", ")]]} />`}
    ${rules.length > 0 && html`<${Facts} facts=${[["Rule changes", rules]]} />`}
  <//>`;
}

/** @param {{ receipt: Receipt }} props */
function Diff({ receipt: { run, dry_run } }) {
  const { query, box, pager } = useSearch("Search the changes");
  const nothing = query.search
    ? html`<${Empty} icon="search" title="No change matches">Search for an address, a prefix, or the start of one.<//>`
    : html`<${Empty} icon="good" title="No entry changed" />`;
  const names = dry_run ? { added: "+ To add", removed: "− To remove" } : { added: "+ Added", removed: "− Removed" };
  return html`<${Card} title=${dry_run ? "Planned changes" : "Changes"} aside=${box}>
    ${whenLoaded(useApi("diff", { id: run, ...query }), ({ total, changes }) => [
      total === 0
        ? nothing
        : table(changes, [
            { title: "Entry", cell: ({ entry }) => html`<${Address} ip=${entry} />` },
            { title: "Tier", cell: ({ tier }) => html`<${TierName} tier=${tier} />` },
            { title: "Change", cell: ({ change }) => names[change] },
          ]),
      pager(total),
    ])}
  <//>`;
}

/** @param {{ receipt: Receipt }} props */
function Finished({ receipt }) {
  const { hold } = useApp().status;
  const { run, status, trigger, dry_run, tiers, source } = receipt;
  const { cause, others } = splitCause(status, receipt.problems);
  const canRestore = !dry_run && source.kind !== "rollback" && TIERS.some((tier) => tiers[tier].entries > 0);
  const lead = html`<${StatusBadge} status=${status} /> ${TRIGGER_NAMES[dry_run ? "plan" : trigger]} · ${utc(receipt.finished_at, true)}`;
  return html`
    <${PageHead} title="Run ${run}" lead=${lead}>
      ${canRestore && html`<${Control} action=${rollBack(receipt)}>Roll back to this run<//>`}
      ${hold && hold.id === receipt.hold?.id && html`<${Control} kind="primary" action=${approveHold(hold)}>Approve the plan<//>`}
    <//>
    <${Problems} problems=${cause} tone="bad" />
    <${Problems} problems=${others} tone="warn" />
    <${Problems} problems=${receipt.notes} tone="plain" />
    <${TierTiles} receipt=${receipt} />
    <div class="pair"><${Details} receipt=${receipt} /><${Rows} receipt=${receipt} /></div>
    <${Diff} receipt=${receipt} />
    <div class="pair"><${ZonesCard} receipt=${receipt} /><${QuotaCard} quota=${receipt.quota} /></div>`;
}

/** @param {{ id: string }} props */
export function RunPage({ id }) {
  const run = useApi("run", { id });
  const isFinished = run.data?.receipt && !run.error;
  return html`
    <a class="back" href="#/runs">← All runs</a>
    ${!isFinished && html`<${PageHead} title="Run ${id}" />`}
    ${whenLoaded(run, ({ receipt, progress }) =>
      receipt ? html`<${Finished} receipt=${receipt} />` : html`<p class="working">${progress ?? "Queued"}…</p>`,
    )}`;
}
