// The states that wait for a person: a hold, a pause, a rollback.

import { approveHold, dryRun, resume } from "../lib/actions.js";
import { useApp } from "../lib/app.js";
import { html } from "../lib/html.js";
import { relative } from "../lib/words.js";
import { message } from "./message.js";
import { Control } from "./parts.js";
import { Notice } from "./states.js";

export function Standing() {
  const { hold, pause, pinned_run } = useApp().status;
  const resumeAll = html`<${Control} kind="primary" action=${resume()}>Resume<//>`;
  const paused = pause.all ? "every zone" : pause.zones.join(", ");
  return [
    hold &&
      html`<${Notice} tone="warn" title="A plan was held ${relative(hold.since)}." controls=${html`
        <${Control} action=${dryRun()}>Preview the plan<//>
        <${Control} kind="primary" action=${approveHold(hold)}>Approve the plan<//>`}>${message(hold.message)}<//>`,
    paused &&
      html`<${Notice} tone="warn" title="Paused in ${paused}." controls=${resumeAll}>Listed addresses get through until you resume.<//>`,
    pinned_run !== null &&
      html`<${Notice} tone="warn" title="Rolled back to run ${pinned_run}." controls=${resumeAll}>
        The lists ignore the feeds until you resume. Allows and bans still apply.<//>`,
  ];
}
