import { type Command, InvalidArgumentError } from "commander";

/** For commander: a parser of whole numbers within bounds. */
export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    const range = max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
    throw new InvalidArgumentError(`Expected a whole number ${range}.`);
  };
}

/** For commander: a flag that may be repeated. */
export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export const JSON_OPTION = ["--json", "print one JSON object"] as const;

/** Each example is what follows `portcullis` on the command line. */
export function withExamples(command: Command, ...examples: string[]): Command {
  const lines = examples.map((example) => `  portcullis ${example}`);
  return command.addHelpText("after", `\n${examples.length > 1 ? "Examples" : "Example"}:\n${lines.join("\n")}`);
}

/** The most records that the API gives in one reply. */
export const MAX_PAGE = 1000;
