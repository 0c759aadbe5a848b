import { message } from "../components/message.js";
import { AllowTable, BanTable } from "../components/override-tables.js";
import { Badge, Card, Control, Facts, PageHead, TierName, Time } from "../components/parts.js";
import { Empty, whenLoaded } from "../components/states.js";
import { table } from "../components/table.js";
import { allow, ban } from "../lib/actions.js";
import { useApi, useApp } from "../lib/app.js";
import { html } from "../lib/html.js";
import { lookupLink } from "../lib/router.js";
import { count, label, TIER_EFFECTS, utc } from "../lib/words.js";

/** @import { Why } from "../../../../shared/api/replies.ts" */
/** @import { Place } from "../lib/router.js" */

const VERDICTS = { ...TIER_EFFECTS, pass: "Let through" };

/** @param {Why["feeds"]} feeds */
function listings(feeds) {
  if (!feeds)
    return html`<${Empty} icon="warn" title="The collector did not answer">The verdict above does not depend on it.<//>`;
  if (feeds.length === 0) return html`<${Empty} icon="feeds" title="No feed lists it" />`;
  return table(feeds, [
    {
      title: "Feed",
      cell: ({ feed, group }) => html`<strong>${feed}</strong>${group && group !== feed && ` (group ${group})`}`,
    },
    { title: "Listed as", cell: ({ entry }) => html`<span class="mono">${entry}</span>` },
    { title: "First seen", cell: ({ first_seen }) => html`<${Time} at=${first_seen} />` },
    { title: "Last seen", cell: ({ last_seen }) => html`<${Time} at=${last_seen} />` },
    { title: "Score", kind: "number", cell: ({ kind, score }) => (kind === "allow" ? "Allows it" : count(score)) },
  ]);
}

/** @param {Why} why */
function atCloudflare({ entries, rules }) {
  return [
    table(entries, [
      { title: "Entry", cell: ({ entry }) => html`<span class="mono">${entry}</span>` },
      { title: "Tier", cell: ({ tier }) => html`<${TierName} tier=${tier} />` },
      { title: "List", cell: ({ list }) => list ?? "Inline in a rule" },
    ]),
    rules.length > 0 &&
      table(rules, [
        { title: "Zone", cell: ({ zone }) => zone },
        { title: "Rule", kind: "prose", cell: ({ id }) => html`<span class="mono">${id}</span>` },
        { title: "Action", cell: ({ action }) => label(action) },
        { title: "State", cell: ({ state }) => label(state) },
      ]),
  ];
}

/** @param {{ ip: string, at?: string }} props */
function Answer({ ip, at }) {
  const canChange = useApp().canChange && !at;
  return whenLoaded(useApi("why", { ip, at }), (why) => {
    const facts = [
      ["Reason", label(why.reason)],
      ["Score", why.score === null ? "None" : count(why.score)],
      ["Grade", why.grade ? label(why.grade) : "None"],
      ["In guard()", VERDICTS[why.guard]],
      ["As of", utc(why.at)],
    ];
    return html`
      <section class="card verdict" aria-label="Verdict">
        <header>
          <h2 class="mono">${why.ip}</h2>
          <${Badge} tone=${why.verdict === "pass" ? "good" : why.verdict}>${VERDICTS[why.verdict]}<//>
          <div class="buttons"><${Control} action=${allow(why.ip)}>Allow<//><${Control} action=${ban(why.ip)}>Ban<//></div>
        </header>
        <p role="status">${message(why.summary)}</p>
        <${Facts} facts=${facts} />
      </section>
      ${why.allows.length > 0 && html`<${Card} title="Allows"><${AllowTable} allows=${why.allows} canChange=${canChange} /><//>`}
      ${why.bans.length > 0 && html`<${Card} title="Bans"><${BanTable} bans=${why.bans} canChange=${canChange} /><//>`}
      <${Card} title="In the feeds">${listings(why.feeds)}<//>
      ${why.entries.length > 0 && html`<${Card} title="At Cloudflare">${atCloudflare(why)}<//>`}`;
  });
}

/** @param {SubmitEvent & { currentTarget: HTMLFormElement }} event */
function submit(event) {
  event.preventDefault();
  const { ip, at } = Object.fromEntries(new FormData(event.currentTarget));
  location.hash = lookupLink(String(ip).trim(), at ? `${at}:00Z` : undefined);
}

/** @param {{ place: Place }} props */
export function Lookup({ place: { query } }) {
  const ip = query.get("ip") ?? "";
  const at = query.get("at") ?? undefined;
  return html`
    <${PageHead} title="Look up an address" lead="What happens to its requests, and why." />
    <form class="lookup" role="search" onSubmit=${submit}>
      <label>Address or prefix
        <input key=${ip} name="ip" class="mono" required autocomplete="off" autocapitalize="off" placeholder="45.148.10.7" defaultValue=${ip} />
      </label>
      <label>At a past time (UTC, optional)<input key=${at} name="at" type="datetime-local" defaultValue=${at?.slice(0, 16)} /></label>
      <button class="primary">Look up</button>
    </form>
    ${
      ip
        ? html`<${Answer} key="${ip} ${at}" ip=${ip} at=${at} />`
        : html`<div class="card"><${Empty} icon="search" title="Is a visitor being turned away?">
            Cloudflare's block page shows them their address. Enter it to see which feeds list it and which rule stops it.<//></div>`
    }`;
}
