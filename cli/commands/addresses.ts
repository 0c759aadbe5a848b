// allow, unallow, ban and unban.
import { type Command, Option } from "commander";
import type { Receipt } from "../../shared/api/receipt.ts";
import type { Verdict } from "../../shared/api/replies.ts";
import { plural } from "../../shared/text.ts";
import { strongerThan, TIERS, type Tier } from "../../shared/tiers.ts";
import { withExamples } from "../arguments.ts";
import { type ChangeFlags, changeCommand, type Effect, makeChange, wroteAll } from "../change.ts";
import type { Client } from "../client.ts";

interface BanFlags extends ChangeFlags {
  for?: string;
  tier: Tier;
  source?: string;
}

export function addAllowCommands(program: Command): void {
  const allow = changeCommand(program, "allow <ip>", "let an address or prefix through, whatever lists it");
  allow.option("--for <duration>", "end it after this long, such as 30m, 12h or 7d (default: never)");
  withExamples(allow, 'allow 81.2.69.7 --for 7d --reason "ticket 1234"', "allow 81.2.69.0/28");
  allow.action((ip: string, flags: ChangeFlags & { for?: string }) =>
    makeChange(flags, {
      send: (client) => client.call("allow", { ip, for: flags.for, reason: flags.reason }),
      async confirm(client) {
        const { verdict, summary } = await client.call("why", { ip });
        return verdict === "pass" ? { inForce: true } : { inForce: false, detail: summary };
      },
    }),
  );

  const unallow = changeCommand(program, "unallow <ip>", "end an allow");
  withExamples(unallow, "unallow 81.2.69.7").action((ip: string, flags: ChangeFlags) =>
    makeChange(flags, {
      send: (client) => client.call("unallow", { ip, reason: flags.reason }),
      confirm: (client, receipt) => confirmLifted(client, receipt, ip),
    }),
  );
}

export function addBanCommands(program: Command): void {
  const ban = changeCommand(program, "ban <ip...>", "enforce addresses or prefixes, whatever the feeds say")
    .option("--for <duration>", "end it after this long, such as 30m, 12h or 7d (default: never)")
    .addOption(new Option("--tier <tier>", "how hard").choices(TIERS).default("block"))
    .option("--source <name>", 'who bans; an address stays banned while any source\'s ban lasts (default: "manual")');
  withExamples(ban, 'ban 45.61.23.7 --for 1h --reason "login guessing"', "ban 45.61.24.0/24 --tier challenge");
  ban.action((ips: string[], flags: BanFlags) => {
    const { tier, source, reason } = flags;
    return makeChange(flags, {
      send: (client) => client.call("ban", { ip: ips, for: flags.for, tier, source, reason }),
      confirm: (client) => confirmBanned(client, ips, tier),
    });
  });

  const unban = changeCommand(program, "unban <ip>", "lift a ban; to override the feeds too, use allow");
  unban.option("--source <name>", "lift only this source's ban (default: every ban that the token may lift)");
  withExamples(unban, "unban 45.61.23.7").action((ip: string, flags: ChangeFlags & { source?: string }) =>
    makeChange(flags, {
      send: (client) => client.call("unban", { ip, source: flags.source, reason: flags.reason }),
      confirm: (client, receipt) => confirmLifted(client, receipt, ip),
    }),
  );
}

async function confirmBanned(client: Client, ips: string[], tier: Tier): Promise<Effect> {
  const enough: Verdict["verdict"][] = [...strongerThan(tier), tier];
  const { verdicts } = await client.call("lookup", { ips });
  const [first, ...others] = verdicts.filter(({ verdict }) => !enough.includes(verdict));
  if (!first) return { inForce: true };
  const { summary } = await client.call("why", { ip: first.ip });
  const more = others.length > 0 ? ` Nor in force: ${plural(others.length, "other ban")}.` : "";
  return { inForce: false, detail: `${summary}${more}` };
}

/** A feed or another source may still decide the address, so say what happens to it now. */
async function confirmLifted(client: Client, receipt: Receipt, ip: string): Promise<Effect> {
  const { summary } = await client.call("why", { ip });
  return { inForce: wroteAll(receipt), detail: summary };
}
