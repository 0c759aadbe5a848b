// Questions. They go to stderr, so that stdout holds results alone.
import { confirm, isCancel } from "@clack/prompts";
import { CliError } from "../errors.ts";

export interface AskFlags {
  yes?: boolean;
  json?: boolean;
}

export const ON_STDERR = { output: process.stderr };

export function canAsk({ yes, json }: AskFlags): boolean {
  return Boolean(process.stdin.isTTY && process.stderr.isTTY) && !yes && !json;
}

function declined(): CliError {
  return new CliError("declined", "Stopped at your word. Nothing was changed.", "");
}

export async function answerTo<Answer>(question: Promise<Answer>): Promise<Exclude<Answer, symbol>> {
  const answer = await question;
  if (isCancel(answer)) throw declined();
  return answer as Exclude<Answer, symbol>;
}

/** Called before any long work, so that a script learns at once that it needs --yes. */
export function requireWayToAgree(flags: AskFlags, command: string): void {
  if (flags.yes || canAsk(flags)) return;
  const message = `${command} asks before it acts, and cannot with --json or with no terminal. Nothing was changed.`;
  throw new CliError("needs_yes", message, "Add --yes to go ahead.");
}

export async function agree(flags: AskFlags, message: string): Promise<void> {
  if (flags.yes) return;
  if (!(await answerTo(confirm({ message, initialValue: false, ...ON_STDERR })))) throw declined();
}
