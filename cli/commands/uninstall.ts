import type { Command } from "commander";
import { withExamples } from "../arguments.ts";
import { remoteCommand } from "../remote.ts";
import type { UninstallFlags } from "../setup/uninstall.ts";

export function addUninstallCommand(program: Command): void {
  const command = remoteCommand(
    program,
    "uninstall",
    "remove our rules, then our lists, then the Workers, and nothing else",
  )
    .option("--keep-workers", "leave the Workers idle, so that `portcullis resume` brings everything back")
    .option("--reason <text>", "why, for the audit log")
    .option("-y, --yes", "do not ask")
    .action(async (flags: UninstallFlags) => (await import("../setup/uninstall.ts")).uninstall(flags));
  withExamples(command, "uninstall", "uninstall --keep-workers --yes");
}
