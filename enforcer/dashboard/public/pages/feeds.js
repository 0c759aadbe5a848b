import { message } from "../components/message.js";
import { Badge, Card, Control, Facts, PageHead, Time } from "../components/parts.js";
import { Empty, Notice, whenLoaded } from "../components/states.js";
import { approveFeed } from "../lib/actions.js";
import { useApi } from "../lib/app.js";
import { html } from "../lib/html.js";
import { count, entries, label, plural, relative } from "../lib/words.js";

/** @import { FeedHealth } from "../../../../shared/collector-api.ts" */

const STATE_TONES = { ok: "good", failing: "warn", quarantined: "warn", dropped: "bad", never_loaded: "bad" };

/** @param {{ feed: FeedHealth }} props */
function Quarantine({ feed }) {
  const { quarantine } = feed;
  if (!quarantine) return null;
  return html`<div class="quarantine">
    <header>
      <div>
        <h3>Copy quarantined ${relative(quarantine.since)}</h3>
        <p class="muted">It has ${entries(quarantine.entries)}${quarantine.approvable ? "" : " and cannot be approved"}.</p>
      </div>
      ${quarantine.approvable && html`<${Control} kind="primary" action=${approveFeed(feed)}>Approve this copy<//>`}
    </header>
    <p class="muted">It begins:</p>
    <pre tabindex="0" role="group" aria-label="Evidence from ${feed.name}">${quarantine.evidence || "(an empty file)"}</pre>
  </div>`;
}

/** @param {{ feed: FeedHealth }} props */
function Skipped({ feed: { skipped } }) {
  if (skipped.length === 0) return null;
  const total = skipped.reduce((sum, group) => sum + group.count, 0);
  return html`<details>
    <summary>${plural(total, "line")} skipped</summary>
    ${skipped.map(
      (group) => html`<p>${label(group.reason)}: ${count(group.count)}</p>
        <pre tabindex="0">${group.samples.map(({ line, text }) => `Line ${line}: ${text}`).join("\n")}</pre>`,
    )}
  </details>`;
}

/** @param {{ feed: FeedHealth }} props */
function Feed({ feed }) {
  const { name, kind, state, weight, group, format, unique_entries } = feed;
  const role = kind === "allow" ? "Allow feed" : `Weight ${weight}`;
  const setup = [role, group && group !== name && `group ${group}`, format].filter(Boolean).join(" · ");
  const badges = html`${setup}${feed.frozen && html`<${Badge} tone="warn">Unchanged for 30 days<//>`}
    <${Badge} tone=${STATE_TONES[state]}>${state === "ok" ? "Healthy" : label(state)}<//>`;
  const share = feed.entries > 0 ? ` (${Math.floor((100 * unique_entries) / feed.entries)}%)` : "";
  const facts = [
    ["Entries", count(feed.entries)],
    ["In no other feed", kind === "threat" && `${count(unique_entries)}${share}`],
    ["Last good fetch", html`<${Time} at=${feed.last_success} />`],
    ["Last changed", html`<${Time} at=${feed.last_change} />`],
    [
      "Next fetch",
      Date.parse(feed.next_attempt ?? "") > Date.now() ? html`<${Time} at=${feed.next_attempt} />` : "Due",
    ],
    ["Refused as too wide", feed.too_wide > 0 && count(feed.too_wide)],
  ];
  return html`<${Card} title=${name} aside=${badges}>
    <${Facts} facts=${facts} />
    ${feed.message && html`<${Notice} tone="warn">${message(feed.message)}<//>`}
    <${Quarantine} feed=${feed} />
    <${Skipped} feed=${feed} />
  <//>`;
}

export function Feeds() {
  return html`
    <${PageHead} title="Feeds" lead="Where the entries come from. Any feed in trouble is listed first." />
    ${whenLoaded(useApi("feeds", {}), ({ feeds }) =>
      feeds.length === 0
        ? html`<div class="card"><${Empty} icon="feeds" title="No feeds">Add some to portcullis.config.jsonc, and deploy again.<//></div>`
        : feeds
            .toSorted((a, b) => Number(a.state === "ok") - Number(b.state === "ok"))
            .map((feed) => html`<${Feed} key=${feed.name} feed=${feed} />`),
    )}`;
}
