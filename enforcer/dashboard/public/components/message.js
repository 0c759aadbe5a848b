import { html } from "../lib/html.js";
import { utc } from "../lib/words.js";

const TIME = /\d{4}-\d\d-\d\dT[\d:.]+Z/g;
const QUOTED_COMMAND = /"((?:portcullis|wrangler) [^"]+)"/;

/**
 * One of the enforcer's messages, which are written for a terminal, with its times and commands set for a page.
 * @param {string} text
 */
export function message(text) {
  const parts = text.replace(TIME, (time) => utc(time)).split(QUOTED_COMMAND);
  return parts.map((part, index) => (index % 2 === 1 ? html`<code>${part}</code>` : part));
}
