import { type JSONPath, visit } from "jsonc-parser";

export interface RepeatedKey {
  /** Of the object that holds it. */
  path: JSONPath;
  key: string;
  lines: [first: number, again: number];
}

/** Parsing keeps only the last of them. Letter case is folded, as it later is for header and zone names. */
export function repeatedKeys(text: string): RepeatedKey[] {
  const repeated: RepeatedKey[] = [];
  const open: Map<string, number>[] = [];
  visit(text, {
    onObjectBegin: () => {
      open.push(new Map());
    },
    onObjectEnd: () => {
      open.pop();
    },
    onObjectProperty: (key, _offset, _length, lineIndex, _column, path) => {
      const folded = key.trim().toLowerCase();
      const first = open.at(-1)?.get(folded);
      if (first === undefined) open.at(-1)?.set(folded, lineIndex + 1);
      else repeated.push({ path: path(), key, lines: [first, lineIndex + 1] });
    },
  });
  return repeated;
}
