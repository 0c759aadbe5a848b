// pause, resume, rollback, approve and adopt.
import type { Command } from "commander";
import type { Receipt, ZoneReport } from "../../shared/api/receipt.ts";
import type { Change } from "../../shared/api/replies.ts";
import { wholeNumber, withExamples } from "../arguments.ts";
import { type ChangeFlags, changeCommand, makeChange, wroteAll } from "../change.ts";
import type { Client } from "../client.ts";
import { CliError } from "../errors.ts";

type ZoneFlags = ChangeFlags & { zone?: string };

function rulesIn({ zones }: Receipt, zone: string | undefined): ZoneReport["rules"] {
  return zones.filter(({ name }) => !zone || name === zone.trim().toLowerCase()).flatMap(({ rules }) => rules);
}

export function addPauseCommands(program: Command): void {
  const pause = changeCommand(program, "pause", "stop enforcing at once, by disabling our rules");
  pause.option("--zone <name>", "only this zone");
  withExamples(pause, 'pause --reason "checkout errors"', "pause --zone example.com").action((flags: ZoneFlags) =>
    makeChange(flags, {
      send: (client) => client.call("pause", { zone: flags.zone, reason: flags.reason }),
      confirm(_client, receipt) {
        if (receipt.expressions.length > 0) {
          return { inForce: false, detail: "No zones are configured. Disable the rules that you added by hand." };
        }
        const isOff = rulesIn(receipt, flags.zone).every(({ state }) => state !== "on");
        return { inForce: isOff && receipt.status !== "failed" };
      },
      intended: ["paused"],
    }),
  );

  const resume = changeCommand(program, "resume", "end a pause or a rollback");
  resume.option("--zone <name>", "end only this zone's pause");
  withExamples(resume, "resume").action((flags: ZoneFlags) =>
    makeChange(flags, {
      send: (client) => client.call("resume", { zone: flags.zone, reason: flags.reason }),
      confirm: (_client, receipt) => ({
        inForce: wroteAll(receipt) && rulesIn(receipt, flags.zone).every(({ state }) => state !== "paused"),
      }),
    }),
  );
}

export function addRollbackCommand(program: Command): void {
  const command = changeCommand(program, "rollback", "restore an earlier run's lists, and keep them until resume");
  command.argument("<run>", "a run's number, from `portcullis history`", wholeNumber(0));
  withExamples(command, 'rollback 41 --reason "bad feed update"').action((id: number, flags: ChangeFlags) =>
    makeChange(flags, {
      send: (client) => client.call("rollback", { id, reason: flags.reason }),
      intended: ["rolled_back"],
    }),
  );
}

export function addApproveCommand(program: Command): void {
  const command = changeCommand(
    program,
    "approve <hold-or-feed>",
    "let a held plan or a quarantined feed copy through",
  );
  withExamples(command, "approve drop-42", "approve ipsum").action((name: string, flags: ChangeFlags) =>
    makeChange(flags, {
      send: (client) => approve(client, name, flags.reason),
      confirm: (_client, receipt) => ({ inForce: wroteAll(receipt) && receipt.hold === null }),
    }),
  );
}

async function approve(client: Client, name: string, reason: string | undefined): Promise<Change> {
  const { hold } = await client.call("status");
  if (hold?.id === name) return client.call("approveHold", { id: name, reason });
  const { feeds } = await client.call("feeds");
  if (feeds.some((feed) => feed.name === name)) return client.call("approveFeed", { name, reason });
  const waiting = [
    ...(hold ? [`the hold ${hold.id}`] : []),
    ...feeds.filter(({ quarantine }) => quarantine?.approvable).map((feed) => `the feed ${feed.name}`),
  ];
  throw new CliError(
    "not_found",
    `"${name}" is neither the current hold nor a feed, so nothing was approved.`,
    waiting.length > 0 ? `Waiting for approval: ${waiting.join(", ")}.` : "Nothing is waiting for approval.",
  );
}

export function addAdoptCommand(program: Command): void {
  const command = changeCommand(program, "adopt", "take over lists that already have our names, replacing their items");
  withExamples(command, "adopt").action((flags: ChangeFlags) =>
    makeChange(flags, { send: (client) => client.call("adopt", { reason: flags.reason }) }),
  );
}
