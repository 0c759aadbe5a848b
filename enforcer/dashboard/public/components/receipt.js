// The parts of a receipt that the overview and a run's page share.

import { pause, resume } from "../lib/actions.js";
import { useApp } from "../lib/app.js";
import { html } from "../lib/html.js";
import { count, label, plural, TIER_EFFECTS, TIER_NAMES, TIERS } from "../lib/words.js";
import { message } from "./message.js";
import { Badge, Card, Churn, Control, TierName } from "./parts.js";
import { Empty, Notice } from "./states.js";

/** @import { Problem, Quota, Receipt, RunStatus, TierReport, ZoneReport } from "../../../../shared/api/receipt.ts" */

/** @param {{ problems: Problem[], tone: string }} props */
export function Problems({ problems, tone }) {
  const toFeeds = html`<a class="button" href="#/feeds">See the feeds</a>`;
  return problems.map(
    (problem) =>
      html`<${Notice} tone=${tone} controls=${problem.code.startsWith("feed_") && toFeeds}>${message(problem.message)}<//>`,
  );
}

/** @param {TierReport} report */
function through({ method, list, guard_only }) {
  if (method === "guard_only") return `${plural(guard_only, "row")} in guard() only`;
  const place = method === "inline" ? "Inline in a rule" : `List ${list}`;
  return guard_only > 0 ? `${place} · ${count(guard_only)} in guard() only` : place;
}

/**
 * A failed run lists its cause first.
 * @param {RunStatus | "no_run"} status
 * @param {Problem[]} problems
 */
export function splitCause(status, problems) {
  const causes = status === "failed" ? 1 : 0;
  return { cause: problems.slice(0, causes), others: problems.slice(causes) };
}

/** @param {{ receipt: Receipt, isPaused?: boolean }} props */
export function TierTiles({ receipt: { tiers, dry_run }, isPaused }) {
  const caveat = dry_run ? ", as planned" : isPaused && ", once resumed";
  return html`<div class="tiles ${isPaused ? "paused" : ""}">
    ${TIERS.map(
      (tier) => html`<section class="card tile" aria-label=${TIER_EFFECTS[tier]}>
        <h2 class="dotted ${tier}">${TIER_EFFECTS[tier]}${caveat}</h2>
        <p class="figure"><strong>${count(tiers[tier].entries)}</strong><${Churn} ...${tiers[tier]} /></p>
        <p class="muted">${through(tiers[tier])}</p>
      </section>`,
    )}
  </div>`;
}

/** @param {{ name: string, ours: number, others: number, limit: number }} props */
function Gauge({ name, ours, others, limit }) {
  const share = (/** @type {number} */ value) => ({ width: `${(100 * value) / Math.max(1, limit)}%` });
  return html`<div class="gauge">
    <p><span>${name}</span><span><strong>${count(ours + others)}</strong> of ${count(limit)}</span></p>
    <div aria-hidden="true"><span class="accent" style=${share(ours)} /><span class="plain" style=${share(others)} /></div>
    <p class="muted"><span>${count(Math.max(0, limit - ours - others))} free</span>${others > 0 && `${count(others)} not Portcullis's`}</p>
  </div>`;
}

/** @param {{ quota: Quota | null }} props */
export function QuotaCard({ quota }) {
  if (!quota)
    return html`<${Card} title="Quota"><${Empty} icon="plain" title="Not known">This run did not read the account.<//><//>`;
  return html`<${Card} title="Quota" aside="${label(quota.plan)} plan">
    <${Gauge} name="List items" ours=${quota.items_ours} others=${quota.items_others} limit=${quota.items} />
    <${Gauge} name="Lists" ours=${quota.lists_ours} others=${quota.lists_others} limit=${quota.lists} />
  <//>`;
}

/** @param {{ zone: ZoneReport, isCurrent: boolean }} props */
function Zone({ zone, isCurrent }) {
  const { name, plan, rules, free_rule_slots } = zone;
  const paused = useApp().status.pause;
  const [verb, action] = paused.all || paused.zones.includes(name) ? ["Resume", resume(name)] : ["Pause", pause(name)];
  const details = [
    plan && `${label(plan)} plan`,
    free_rule_slots !== null && `${plural(free_rule_slots, "rule slot")} free`,
  ];
  return html`<div class="zone">
    <header>
      <h3>${name}</h3>
      <${Badge} tone=${zone.protected ? "good" : "bad"}>${zone.protected ? "Protected" : "Not protected"}<//>
      <span class="muted">${details.filter(Boolean).join(" · ")}</span>
      ${isCurrent && html`<${Control} kind="small" name="${verb} ${name}" action=${action}>${verb}<//>`}
    </header>
    <ul>
      ${rules.map(
        ({ tier, id, list, state }) => html`<li title="Rule ${id}">
          <${TierName} tier=${tier} /><span class="mono muted">${list ? `$${list}` : "inline entries"}</span><span>${label(state)}</span>
        </li>`,
      )}
      ${rules.length === 0 && html`<li class="muted">No rules</li>`}
    </ul>
  </div>`;
}

/** @param {{ receipt: Receipt, isCurrent?: boolean }} props */
export function ZonesCard({ receipt: { zones, expressions }, isCurrent = false }) {
  if (expressions.length > 0) {
    return html`<${Card} title="Rules to add by hand" aside="In this order">
      ${expressions.map(
        ({ tier, action, expression }) =>
          html`<div><h3>${TIER_NAMES[tier]}, with the action ${action}</h3><pre>${expression}</pre></div>`,
      )}
    <//>`;
  }
  return html`<${Card} title="Zones">
    ${zones.map((zone) => html`<${Zone} zone=${zone} isCurrent=${isCurrent} />`)}
    ${zones.length === 0 && html`<${Empty} icon="overview" title="No zones">This run reported on none.<//>`}
  <//>`;
}
