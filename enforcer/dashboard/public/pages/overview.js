import { Flow } from "../components/flow.js";
import { Icon } from "../components/icon.js";
import { Card, Control } from "../components/parts.js";
import { Problems, QuotaCard, splitCause, TierTiles, ZonesCard } from "../components/receipt.js";
import { Standing } from "../components/standing.js";
import { Empty } from "../components/states.js";
import { Trend } from "../components/trend.js";
import { pause, runNow } from "../lib/actions.js";
import { useApp } from "../lib/app.js";
import { headline } from "../lib/headline.js";
import { html } from "../lib/html.js";
import { runLink } from "../lib/router.js";
import { relative } from "../lib/words.js";

/** These have notices of their own, with the button that ends them. */
const STANDING_CODES = ["held", "paused", "rolled_back", "no_run"];

export function Overview() {
  const { status } = useApp();
  const { health, receipt, running, thresholds } = status;
  const isPaused = status.pause.all;
  const { tone, sentence, step } = headline(status);
  const problems = health.reasons.filter(({ code }) => !STANDING_CODES.includes(code));
  const { cause, others } = splitCause(health.status, problems);
  const lastRun =
    receipt && html`<a href=${runLink(receipt.run)}>Run ${receipt.run}, ${relative(receipt.finished_at)}</a>`;
  return html`
    <header class="hero ${tone}">
      <${Icon} name=${tone} />
      <div>
        <h1>${sentence}</h1>
        <p>${step}</p>
        ${running && html`<p class="working">Run ${running.id}: ${running.progress ?? "queued"}…</p>`}
      </div>
      <div class="buttons">
        ${receipt && !isPaused && html`<${Control} action=${pause()}>Pause all<//>`}
        <${Control} kind=${receipt ? undefined : "primary"} action=${runNow()}>Run now<//>
      </div>
    </header>
    <${Problems} problems=${cause} tone="bad" />
    <${Standing} />
    <${Problems} problems=${others} tone="warn" />
    ${
      receipt
        ? html`
          <${TierTiles} receipt=${receipt} isPaused=${isPaused} />
          <${Card} title="From feeds to firewall" aside=${lastRun}><${Flow} receipt=${receipt} thresholds=${thresholds} isPaused=${isPaused} /><//>
          <${Problems} problems=${receipt.notes} tone="plain" />
          <div class="pair"><${ZonesCard} receipt=${receipt} isCurrent /><${QuotaCard} quota=${receipt.quota} /></div>
          <${Trend} />`
        : html`<div class="card"><${Empty} icon="runs" title="Waiting for the first run">
            It reads the feeds, fills the lists and adds the rules. This page then shows what is in force.<//></div>`
    }`;
}
