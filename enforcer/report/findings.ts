// Why a run that did not fail is not healthy either.
import type { Problem, Receipt } from "../../shared/api/receipt.ts";
import type { Pause } from "../../shared/api/replies.ts";
import type { FeedHealth } from "../../shared/collector-api.ts";
import type { Config } from "../../shared/config/schema.ts";
import { PrefixTable } from "../../shared/ip/table.ts";
import { plural } from "../../shared/text.ts";
import { TIERS, type Tier } from "../../shared/tiers.ts";
import { describeDuration } from "../../shared/time.ts";
import { exemptionClauses, writeExpression } from "../account/expression.ts";
import type { Account } from "../account/model.ts";
import { listName } from "../account/ownership.ts";
import { actionOf } from "../plan/rule-body.ts";
import type { Situation } from "../plan/situation.ts";

export function cacheFallback(cause: string, ageMs: number): Problem {
  return {
    code: "fallback_cache",
    message: `The collector could not be read, so the cached data, ${describeDuration(ageMs)} old, is enforced until it is a day old. Check "portcullis feeds" and the collector's log. Cause: ${cause}`,
  };
}

export function emergencyFallback(cause: string, emergency: number): Problem {
  return {
    code: "fallback_emergency",
    message: `The collector could not be read, and there is no cache under a day old. What is in force stays, with ${plural(emergency, "emergency entry", "emergency entries")} added. Check "portcullis feeds" and the collector's log. Cause: ${cause}`,
  };
}

export function staleData(ageMs: number): Problem {
  return {
    code: "data_stale",
    message: `The data was last collected ${describeDuration(ageMs)} ago, so new threats are missed. Check that both Workers' cron triggers are set, and their logs.`,
  };
}

export function feedProblems(feeds: readonly FeedHealth[]): Problem[] {
  return feeds
    .filter(({ state }) => state !== "ok")
    .map(({ name, state, message }) => ({
      code: `feed_${state}`,
      message: message?.includes(name) ? message : `${name}: ${message ?? state}`,
    }));
}

export function feedHealthUnknown(cause: string): Problem {
  return {
    code: "feed_health_unknown",
    message: `The collector sent its rows but not the feeds' health, so a broken feed would go unnoticed. Check the collector's log, and that both Workers are of one release. Cause: ${cause}`,
  };
}

export function controlProblems(
  { pause, pin, uninstalled }: { pause: Pause; pin: { run: number } | null; uninstalled: boolean },
  hasZones: boolean,
): Problem[] {
  const resume = 'Run "portcullis resume" to end that.';
  const paused = hasZones
    ? `Enforcement is paused ${pause.all ? "everywhere" : `in ${pause.zones.join(", ")}`}, so nobody is stopped there.`
    : "guard() is paused. No zones are configured, so your own rules still enforce our lists until you switch them off.";
  return [
    ...(uninstalled
      ? [
          {
            code: "uninstalled",
            message: `Portcullis is uninstalled, and enforces nothing. Delete the Workers, or run "portcullis resume" to enforce again.`,
          },
        ]
      : []),
    ...(pause.all || pause.zones.length > 0 ? [{ code: "paused", message: `${paused} ${resume}` }] : []),
    ...(pin === null
      ? []
      : [
          {
            code: "rolled_back",
            message: `The lists are pinned to run ${pin.run}, so feed updates are not applied. ${resume}`,
          },
        ]),
  ];
}

/** With no zones configured, the user writes the rules. Cloudflare's own count of references may leave rulesets out. */
export function unusedTiers({ lists, zones }: Account, config: Config): Tier[] {
  if (config.zones.length > 0) return [];
  const named = zones.flatMap((zone) =>
    Object.values(zone.rulesets).flatMap(({ rules }) => rules.flatMap((rule) => (rule.tier ? [] : [rule]))),
  );
  return TIERS.filter((tier) => {
    const list = lists[tier];
    if (!list?.count) return false;
    const users = named.filter((rule) => rule.lists.includes(list.name));
    return !users.some((rule) => rule.enabled) && list.references <= users.length;
  });
}

export function unusedLists(account: Account, config: Config): Problem[] {
  const unused = unusedTiers(account, config);
  if (unused.length === 0) return [];
  const names = unused.map((tier) => account.lists[tier]?.name).join(", ");
  return [
    {
      code: "list_unused",
      message: `No rule uses ${names}, so ${unused.length > 1 ? "they protect" : "it protects"} nothing. Name your sites in the config's "zones", or add the receipt's expressions as rules yourself.`,
    },
  ];
}

export function expressionsToPaste({ config, account, layout }: Situation): Receipt["expressions"] {
  return TIERS.filter((tier) => config.zones.length === 0 && layout.method[tier] === "list").map((tier) => {
    const source = { list: account.lists[tier]?.name ?? listName(config, tier) };
    return {
      tier,
      action: actionOf(tier),
      expression: writeExpression({ source, releases: PrefixTable.empty }, exemptionClauses(config, tier)),
    };
  });
}

export const NOTHING_ENFORCED: Problem = {
  code: "nothing_enforced",
  message:
    'No entry is in force, so nothing is protected. Check "portcullis feeds", and that the feeds\' weights reach the thresholds.',
};

export const DRY_RUN: Problem = {
  code: "dry_run",
  message:
    "This is a development run against a real account, so nothing was written. To write, pass --write, or set the variable WRITE_TO_CLOUDFLARE to true.",
};

export const NOT_FINISHED: Problem = {
  code: "not_finished",
  message:
    "Some changes are waiting for a fault to pass, or for a write whose reply was lost to show. What is in force stays, and they will be tried again.",
};

export function listsLeftBehind(names: readonly string[]): Problem {
  return {
    code: "list_in_use",
    message: `Cloudflare will not delete ${names.join(", ")}, now empty, while a rule names it. Take it out of your own rules; it is deleted by a later run.`,
  };
}
