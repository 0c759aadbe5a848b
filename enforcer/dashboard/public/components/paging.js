// The server searches and pages, so the browser never holds more than one page of anything.
import { useEffect, useState } from "preact/hooks";
import { html } from "../lib/html.js";
import { count } from "../lib/words.js";

const PAGE_ROWS = 25;
const TYPING_PAUSE_MS = 200;
const MAX_SEARCH_CHARS = 100;

/**
 * @param {{ summary?: string, back: [string, (() => void) | false], on: [string, (() => void) | false] }} props
 */
function Pager({ summary, back, on }) {
  if (!back[1] && !on[1]) return null;
  return html`<div class="pager">
    <span class="muted" role="status">${summary}</span>
    ${[back, on].map(([name, go]) => html`<button type="button" class="small" disabled=${!go} onClick=${go || undefined}>${name}</button>`)}
  </div>`;
}

/** @param {string} name What the search box is called. */
export function useSearch(name) {
  const [typed, setTyped] = useState("");
  const [query, setQuery] = useState({ search: "", offset: 0, limit: PAGE_ROWS });
  useEffect(() => {
    if (typed === query.search) return;
    const timer = setTimeout(() => setQuery({ search: typed, offset: 0, limit: PAGE_ROWS }), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  const { offset } = query;
  const turn = (/** @type {number} */ pages) => () => setQuery({ ...query, offset: offset + pages * PAGE_ROWS });
  const onInput = (/** @type {{ currentTarget: HTMLInputElement }} */ event) => setTyped(event.currentTarget.value);
  return {
    query,
    box: html`<input type="search" aria-label=${name} placeholder=${name} maxlength=${MAX_SEARCH_CHARS} value=${typed} onInput=${onInput} />`,
    pager: (/** @type {number} */ total) => html`<${Pager}
      summary=${offset < total && `${count(offset + 1)}–${count(Math.min(total, offset + PAGE_ROWS))} of ${count(total)}`}
      back=${["Previous", offset > 0 && turn(-1)]}
      on=${["Next", offset + PAGE_ROWS < total && turn(1)]}
    />`,
  };
}

/** Pages through records that come newest first. */
export function useHistory() {
  const [cursors, setCursors] = useState(/** @type {number[]} */ ([]));
  return {
    // One more than is shown tells whether there is an older page.
    query: { before: cursors.at(-1), limit: PAGE_ROWS + 1 },
    shown: /** @type {<Row>(rows: Row[]) => Row[]} */ ((rows) => rows.slice(0, PAGE_ROWS)),
    pager: (/** @type {number[]} */ ids) => html`<${Pager}
      back=${["Newer", cursors.length > 0 && (() => setCursors(cursors.slice(0, -1)))]}
      on=${["Older", ids.length > PAGE_ROWS && (() => setCursors([...cursors, ...ids.slice(PAGE_ROWS - 1, PAGE_ROWS)]))]}
    />`,
  };
}
