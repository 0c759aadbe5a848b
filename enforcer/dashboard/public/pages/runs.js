import { useHistory } from "../components/paging.js";
import { Card, Churn, Control, PageHead, StatusBadge, Time } from "../components/parts.js";
import { Standing } from "../components/standing.js";
import { Empty, whenLoaded } from "../components/states.js";
import { table } from "../components/table.js";
import { dryRun, runNow } from "../lib/actions.js";
import { useApi } from "../lib/app.js";
import { html } from "../lib/html.js";
import { runLink } from "../lib/router.js";
import { count, TIERS, TRIGGER_NAMES } from "../lib/words.js";
import { RunPage } from "./run.js";

/** @import { RunSummary } from "../../../../shared/api/replies.ts" */
/** @import { TableColumn } from "../components/table.js" */
/** @import { Place } from "../lib/router.js" */

/** @type {TableColumn<RunSummary>[]} */
const COLUMNS = [
  { title: "Run", cell: ({ run }) => html`<a class="strong" href=${runLink(run)}>Run ${run}</a>` },
  {
    title: "Result",
    kind: "prose",
    cell: ({ status, problem }) =>
      html`<div class="result"><${StatusBadge} status=${status} /><span class="muted" title=${problem}>${problem}</span></div>`,
  },
  { title: "Cause", cell: ({ trigger, dry_run }) => TRIGGER_NAMES[dry_run ? "plan" : trigger] },
  { title: "Finished", cell: ({ finished_at }) => html`<${Time} at=${finished_at} />` },
  {
    title: "Entries",
    kind: "number",
    cell: ({ entries }) => count(TIERS.reduce((sum, tier) => sum + entries[tier], 0)),
  },
  { title: "Change", kind: "number", cell: (run) => html`<${Churn} added=${run.added} removed=${run.removed} />` },
];

function History() {
  const { query, shown, pager } = useHistory();
  return html`
    <${PageHead} title="Runs" lead="Open a run for its receipt and changes, or to roll back to it.">
      <${Control} action=${dryRun()}>Dry run<//><${Control} action=${runNow()}>Run now<//>
    <//>
    <${Standing} />
    <${Card} title="History">
      ${whenLoaded(useApi("runs", query), ({ runs }) => [
        runs.length > 0
          ? table(shown(runs), COLUMNS)
          : html`<${Empty} icon="runs" title="No runs yet">The first starts within half an hour of deploying.<//>`,
        pager(runs.map(({ run }) => run)),
      ])}
    <//>`;
}

/** @param {{ place: Place }} props */
export function Runs({ place: { id } }) {
  return id ? html`<${RunPage} key=${id} id=${id} />` : html`<${History} />`;
}
