// Lines of text. Callers pass outside text through `printable` first, unless a function says that it does.
import { stripVTControlCharacters } from "node:util";
import { printable } from "../../shared/text.ts";
import { lineWidth, paint } from "./terminal.ts";

export const INDENT = "  ";
const GAP = "  ";
const LABEL_WIDTH = 8;

function widthOf(text: string): number {
  return stripVTControlCharacters(text).length;
}

/** Fills lines with the pieces, never breaking one, and indents the later lines as far as `lead`. */
export function flow(lead: string, pieces: string[], separator = " "): string[] {
  const lines: string[] = [];
  let line = lead;
  for (const [index, piece] of pieces.entries()) {
    if (index === 0) line += piece;
    else if (widthOf(`${line}${separator}${piece}`) < lineWidth()) line += `${separator}${piece}`;
    else {
      lines.push(`${line}${separator.trimEnd()}`);
      line = `${" ".repeat(widthOf(lead))}${piece}`;
    }
  }
  return [...lines, line];
}

/** Outside text, made printable and wrapped. A `command` stays on one line, so that it can be copied. */
export function paragraph(text: string, lead = ""): string[] {
  return flow(lead, printable(text).match(/(?:`[^`]{1,70}`|\S)+/g) ?? []);
}

export function label(name: string): string {
  return `${INDENT}${paint("dim", name.padEnd(LABEL_WIDTH))}`;
}

/** A labelled row of items, or nothing when there are none. */
export function field(name: string, items: string[], separator = ", "): string[] {
  return items.length === 0 ? [] : flow(label(name), items, separator);
}

/** A heading that starts with ">" makes its column right-aligned. */
export function table(headings: string[], rows: string[][]): string[] {
  const all = [headings.map((heading) => paint("dim", heading.replace(/^>/, ""))), ...rows];
  const widths = headings.map((_, column) => all.reduce((most, row) => Math.max(most, widthOf(row[column] ?? "")), 0));
  const align = (cell: string, column: number): string => {
    const padding = " ".repeat((widths[column] ?? 0) - widthOf(cell));
    return headings[column]?.startsWith(">") ? `${padding}${cell}` : `${cell}${padding}`;
  };
  return all.map((row) => `${INDENT}${row.map(align).join(GAP)}`.trimEnd());
}

/** Joins the sections that have lines, with a blank line between them. */
export function sections(...all: string[][]): string[] {
  return all.filter((lines) => lines.length > 0).flatMap((lines, index) => (index === 0 ? lines : ["", ...lines]));
}
