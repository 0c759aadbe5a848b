import { Command } from "commander";
import { expect, test } from "vitest";
import * as addresses from "../../cli/commands/addresses.ts";
import * as control from "../../cli/commands/control.ts";
import * as inspect from "../../cli/commands/inspect.ts";
import * as local from "../../cli/commands/local.ts";
import * as runs from "../../cli/commands/runs.ts";
import { runCli } from "../support/cli.ts";

function commands() {
  const program = new Command("portcullis");
  for (const add of [addresses, control, inspect, local, runs].flatMap(Object.values)) add(program);
  return program.commands;
}

test.each(commands().map((command) => [command.name(), command]))(
  "%s has --json and examples that parse",
  (name, command) => {
    let help = "";
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    expect(help).toContain("--json");
    const examples = [...help.matchAll(new RegExp(`^  portcullis ${name}\\b(.*)$`, "gm"))];
    expect(examples).not.toEqual([]);
    for (const [, line] of examples) {
      const words = (line.match(/"[^"]*"|\S+/g) ?? []).map((word) => word.replaceAll('"', ""));
      const fresh = commands().find((other) => other.name() === name);
      fresh.exitOverride().action(() => {});
      expect(() => fresh.parse(words, { from: "user" })).not.toThrow();
    }
  },
);

test("--help lists every command and exits 0, and a slip exits 1 with a suggestion", async () => {
  const [help, slip] = await Promise.all([runCli(["--help"]), runCli(["staus"])]);
  expect(help.code).toBe(0);
  for (const command of commands()) expect(help.stdout).toMatch(new RegExp(`^  ${command.name()} `, "m"));
  expect([slip.code, slip.stderr]).toEqual([1, expect.stringContaining("Did you mean status?")]);
});
