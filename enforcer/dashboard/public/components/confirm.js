// Asks before a change, makes it, and follows its run to the end.

import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { asFailure, call } from "../lib/api.js";
import { html } from "../lib/html.js";
import { runLink } from "../lib/router.js";
import { plural, TIER_NAMES, TIERS } from "../lib/words.js";
import { message } from "./message.js";
import { STATUS_TONES } from "./parts.js";
import { Failure, Notice } from "./states.js";

/** @import { Receipt } from "../../../../shared/api/receipt.ts" */
/** @import { Change, Run } from "../../../../shared/api/replies.ts" */
/** @import { Action, Answers } from "../lib/actions.js" */
/** @import { ApiFailure } from "../lib/api.js" */

const FIRST_POLL_MS = 200;
const SLOWEST_POLL_MS = 3000;
const DURATIONS = { "": "Until I end it", "1h": "1 hour", "24h": "1 day", "7d": "7 days", "30d": "30 days" };

const FIELDS = {
  ip: () => html`<label>Address or prefix
    <input name="ip" class="mono" required autocomplete="off" autocapitalize="off" placeholder="81.2.69.7 or 81.2.69.0/28" />
  </label>`,
  tier: () => html`<label>Treatment
    <select name="tier">${TIERS.map((tier) => html`<option value=${tier}>${TIER_NAMES[tier]}</option>`)}</select>
  </label>`,
  for: () => html`<label>For how long
    <select name="for">${Object.entries(DURATIONS).map(([value, name]) => html`<option value=${value}>${name}</option>`)}</select>
  </label>`,
  reason: () => html`<label>Reason (optional)<input name="reason" maxlength="500" autocomplete="off" /></label>`,
};

/** @param {{ action: Action, onSent: (change: Change) => void, close: () => void }} props */
function Question({ action, onSent, close }) {
  const [isSending, setSending] = useState(false);
  const [error, setError] = useState(/** @type {ApiFailure | undefined} */ (undefined));
  /** @param {SubmitEvent & { currentTarget: HTMLFormElement }} event */
  const submit = (event) => {
    event.preventDefault();
    if (isSending) return;
    const given = [...new FormData(event.currentTarget)].filter(([, value]) => value !== "");
    setSending(true);
    action.send(/** @type {Answers} */ (Object.fromEntries(given))).then(onSent, (thrown) => {
      setError(asFailure(thrown));
      setSending(false);
    });
  };
  return html`<form class="stack" onSubmit=${submit}>
    <p id="consequence" class="muted">${action.consequence}</p>
    ${(action.fields ?? ["reason"]).map((name) => FIELDS[name]())}
    ${error && html`<${Failure} error=${error} />`}
    <div class="buttons">
      <button type="button" onClick=${close}>Cancel</button>
      <button class=${action.isRisky ? "risky" : "primary"} aria-disabled=${isSending}>${action.verb}</button>
    </div>
  </form>`;
}

/**
 * @param {number | null} id
 * @param {() => void} onEnd
 */
function useRun(id, onEnd) {
  const [seen, setSeen] = useState(/** @type {{ run?: Run, error?: ApiFailure, polls: number }} */ ({ polls: 0 }));
  useEffect(() => {
    if (id === null || seen.run?.receipt) return onEnd();
    const polls = seen.polls + 1;
    const poll = () =>
      call("run", { id }).then(
        (run) => setSeen({ run, polls }),
        (thrown) => setSeen({ error: asFailure(thrown), polls }),
      );
    const timer = setTimeout(poll, Math.min(SLOWEST_POLL_MS, FIRST_POLL_MS * polls));
    return () => clearTimeout(timer);
  }, [seen]);
  return seen;
}

/** @param {{ receipt: Receipt }} props */
function Outcome({ receipt: { run, status, dry_run, writes, problems } }) {
  const wasInStep = writes === 0 && status === "healthy";
  const accepted = wasInStep ? "The firewall needed no change." : `Cloudflare accepted ${plural(writes, "write")}.`;
  const effect = dry_run ? "Nothing was written." : accepted;
  const title = `Run ${run} ${status === "failed" ? "failed" : `finished ${status}`}.`;
  return html`<${Notice} tone=${STATUS_TONES[status]} title=${title}>${effect} ${message(problems[0]?.message ?? "")}<//>`;
}

/** @param {{ change: Change, onEnd: () => void, close: () => void }} props */
function Progress({ change, onEnd, close }) {
  const { run, error } = useRun(change.run, onEnd);
  const button = useRef(/** @type {HTMLButtonElement | null} */ (null));
  useLayoutEffect(() => button.current?.focus(), []);
  const receipt = run?.receipt;
  const isGoing = change.run !== null && !receipt;
  return html`<div class="stack">
    <div id="consequence" class="stack" role="status">
      <p>${message(change.message)}</p>
      ${isGoing && html`<p class="working">${run?.progress ?? "Waiting for the run"}… It goes on if you close this.</p>`}
      ${receipt && html`<${Outcome} receipt=${receipt} />`}
    </div>
    ${error && html`<${Failure} error=${error} />`}
    <div class="buttons">
      ${receipt && html`<a class="button" href=${runLink(receipt.run)} onClick=${close}>See the ${receipt.dry_run ? "plan" : "receipt"}</a>`}
      <button key="close" type="button" class="primary" ref=${button} onClick=${close}>${isGoing ? "Close" : "Done"}</button>
    </div>
  </div>`;
}

/** @param {{ action: Action, onChange: () => void, onClose: () => void }} props */
export function Confirm({ action, onChange, onClose }) {
  const dialog = useRef(/** @type {HTMLDialogElement | null} */ (null));
  const [change, setChange] = useState(/** @type {Change | undefined} */ (undefined));
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const close = () => dialog.current?.close();
  const onSent = (/** @type {Change} */ sent) => {
    setChange(sent);
    onChange();
  };
  return html`<dialog ref=${dialog} aria-labelledby="question" aria-describedby="consequence" onClose=${onClose}>
    <h2 id="question">${change ? action.title.replace(/\?$/, "") : action.title}</h2>
    ${
      change
        ? html`<${Progress} change=${change} onEnd=${onChange} close=${close} />`
        : html`<${Question} action=${action} onSent=${onSent} close=${close} />`
    }
  </dialog>`;
}
