import { Command, CommanderError } from "commander";
import { withExamples } from "./arguments.ts";
import { addFeedCommand } from "./commands/feed.ts";
import { addLocalCommand } from "./commands/local.ts";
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

program.commandsGroup("Set up:");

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
