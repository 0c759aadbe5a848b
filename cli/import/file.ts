// A file of addresses with comments, as people keep one: text, a spreadsheet's export, or Cloudflare's JSON. No I/O.
import { decodeText, detectEncoding } from "../../shared/text.ts";
import { readJson } from "./json.ts";
import { type Kind, type Reading, refuse } from "./reading.ts";
import { readText } from "./text.ts";

function decode(bytes: Uint8Array): string {
  const decoded = decodeText(bytes);
  if (decoded.includes("\0") || decoded.startsWith("PK\x03"))
    refuse("The file is not text", "Save a workbook as CSV, or unpack an archive, and import that.");
  // Excel's plain "CSV" is in the computer's own code page.
  const isLegacy = detectEncoding(bytes) === "utf-8" && decoded.includes("\uFFFD");
  return isLegacy ? new TextDecoder("windows-1252").decode(bytes) : decoded;
}

export function readImportFile(bytes: Uint8Array, kind: Kind): Reading {
  const content = decode(bytes);
  return /^\s*(\{|\[\s*[{"\]])/.test(content) ? readJson(content, kind) : readText(content, kind);
}
