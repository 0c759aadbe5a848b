import { Command, CommanderError } from "commander";
import { withExamples } from "./arguments.ts";
import { addAllowCommands, addBanCommands } from "./commands/addresses.ts";
import { addAdoptCommand, addApproveCommand, addPauseCommands, addRollbackCommand } from "./commands/control.ts";
import { addDeployCommand } from "./commands/deploy.ts";
import { addDoctorCommand } from "./commands/doctor.ts";
import { addFeedCommand } from "./commands/feed.ts";
import { addInitCommand } from "./commands/init.ts";
import {
  addAllowsCommand,
  addBansCommand,
  addFeedsCommand,
  addStatusCommand,
  addWhyCommand,
} from "./commands/inspect.ts";
import { addLocalCommand } from "./commands/local.ts";
import { addPreviewCommand } from "./commands/preview.ts";
import { addHistoryCommand, addPlanCommand, addRunCommand } from "./commands/runs.ts";
import { addUninstallCommand } from "./commands/uninstall.ts";
import { systemCode } from "./errors.ts";
import { EXIT_CODES } from "./exit.ts";
import { printFailure } from "./output/failure.ts";
import { packageVersion } from "./package.ts";

const program = new Command("portcullis")
  .description("Keeps a Cloudflare firewall in step with threat feeds.")
  .version(packageVersion())
  .showHelpAfterError("Add --help for an example.")
  .exitOverride();

program.commandsGroup("Try it:");
addLocalCommand(program);
addFeedCommand(program);
addPreviewCommand(program);

program.commandsGroup("Set up:");
addInitCommand(program);
addDoctorCommand(program);
addDeployCommand(program);
addAdoptCommand(program);
addUninstallCommand(program);

program.commandsGroup("Look:");
addStatusCommand(program);
addWhyCommand(program);
addPlanCommand(program);
addHistoryCommand(program);
addFeedsCommand(program);
addAllowsCommand(program);
addBansCommand(program);

program.commandsGroup("Change:");
addRunCommand(program);
addAllowCommands(program);
addBanCommands(program);
addApproveCommand(program);
addPauseCommands(program);
addRollbackCommand(program);

program.commandsGroup("Help:").helpCommand(true);
withExamples(program, "local --once", "why 45.148.10.7", "allow 81.2.69.7 --for 7d");

// A reader such as `head` may leave early, which is no reason to crash or to change the exit code.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error) => {
    if (systemCode(error) !== "EPIPE") throw error;
  });
}

try {
  await program.parseAsync();
} catch (error) {
  const isHelpOrVersion = error instanceof CommanderError && error.exitCode === 0;
  if (!isHelpOrVersion) {
    printFailure(error, process.argv.includes("--json"));
    process.exitCode = EXIT_CODES.failed;
  }
}
