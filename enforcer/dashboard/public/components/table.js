import { html } from "../lib/html.js";

/** @import { ComponentChildren as Children } from "preact" */
/**
 * @template Row
 * @typedef {{ title: string, kind?: "number" | "prose" | "control", cell: (row: Row) => Children }} TableColumn
 */

/**
 * On a phone, each row of a wide table becomes a block of labelled values.
 * @template Row
 * @param {Row[]} rows
 * @param {TableColumn<Row>[]} columns
 */
export function table(rows, columns) {
  return html`<table class=${columns.length > 3 ? "wide" : undefined}>
    <thead><tr>${columns.map(({ title, kind }) => html`<th scope="col" class=${kind}><span>${title}</span></th>`)}</tr></thead>
    <tbody>
      ${rows.map(
        (row) => html`<tr>
          ${columns.map(({ title, kind, cell }) => html`<td class=${kind} data-title=${title}>${cell(row)}</td>`)}
        </tr>`,
      )}
    </tbody>
  </table>`;
}
