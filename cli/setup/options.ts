// Flags that the set-up commands share. Light, so that --help stays quick.
export const CONFIG_OPTION = [
  "--config <file>",
  "the config (default: portcullis.config.jsonc in this folder)",
] as const;
