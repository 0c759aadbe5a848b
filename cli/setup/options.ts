// Flags that the set-up commands share. Light, so that --help stays quick.
export const CONFIG_OPTION = [
  "--config <file>",
  "the config (default: portcullis.config.jsonc in this folder)",
] as const;
export const JSON_OPTION = ["--json", "print one JSON object"] as const;

/** For commander: a flag that may be repeated. */
export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}
