import { CommanderError } from "commander";
import type { ErrorReply } from "../../shared/api/replies.ts";
import { ConfigError } from "../../shared/config/parse.ts";
import { errorMessage, printable } from "../../shared/text.ts";
import { CliError } from "../errors.ts";
import { printAside, printJson } from "./terminal.ts";

function describe(error: unknown): ErrorReply["error"] {
  const message = errorMessage(error);
  if (error instanceof CliError) return { code: error.code, message, next_step: error.nextStep };
  if (error instanceof ConfigError) return { code: "bad_config", message, next_step: "" };
  if (error instanceof CommanderError) return { code: "usage", message, next_step: "Add --help for an example." };
  return { code: "unexpected", message, next_step: "Set PORTCULLIS_DEBUG=1 to see where this came from." };
}

/** With `--json`, stdout still gets exactly one object, in the shape of the API's errors. */
export function printFailure(error: unknown, asJson: boolean): void {
  const failure = describe(error);
  if (asJson) printJson({ error: failure });
  // Commander has printed its own.
  if (error instanceof CommanderError) return;
  const lines = error instanceof CliError ? [failure.message] : failure.message.split("\n");
  const text = [`error: ${lines[0]}`, ...lines.slice(1), failure.next_step].filter(Boolean);
  printAside(text.map((line) => printable(line)));
  if (process.env.PORTCULLIS_DEBUG) console.error(error);
}
