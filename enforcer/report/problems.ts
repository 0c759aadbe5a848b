// What the operator is told when a request fails: the cause, the consequence and the next step.
import type { Problem } from "../../shared/api/receipt.ts";
import { isoTime } from "../../shared/time.ts";
import type { Account } from "../account/model.ts";
import type { Backoff } from "../cloudflare/budgets.ts";
import type { Settings } from "../ports.ts";

const UNCHANGED = "What is in force stays, and is not updated.";

function setSecret(name: string): string {
  return `"wrangler secret put ${name} -c wrangler.enforcer.toml"`;
}

export function missingSecrets({ apiToken, accountId }: Settings): Problem {
  const names = [...(apiToken ? [] : ["CF_API_TOKEN"]), ...(accountId ? [] : ["CF_ACCOUNT_ID"])];
  return {
    code: "missing_secret",
    message: `${names.join(" and ")} ${names.length > 1 ? "are" : "is"} not set, so Cloudflare cannot be reached. ${UNCHANGED} Run "portcullis deploy", or ${names.map(setSecret).join(" and ")}.`,
  };
}

export function badToken(status: string): Problem {
  return {
    code: "bad_token",
    message: `Cloudflare says that the token in CF_API_TOKEN is ${status}. ${UNCHANGED} Create an API token (not a Global API Key) with the link from "portcullis init", and store it with ${setSecret("CF_API_TOKEN")}.`,
  };
}

export function missingPermission(action: string, permission: string): Problem {
  return {
    code: "missing_permission",
    message: `The token may not ${action}, so that was not done. Give it the permission "${permission}" there, and check that CF_ACCOUNT_ID is the right account.`,
  };
}

export function requestFailed(action: string, cause: string): Problem {
  return {
    code: "request_failed",
    message: `Could not ${action}: ${cause}. What is in force stays, and it will be tried again. If this lasts, see cloudflarestatus.com.`,
  };
}

export function apiLimited({ untilMs, cause }: Backoff): Problem {
  return {
    code: "api_rate_limited",
    message: `Cloudflare is refusing this token's requests (${cause}). Nothing can be changed until ${isoTime(untilMs)}, when the run is tried again. If it recurs, give Portcullis an account-owned token of its own.`,
  };
}

export function listsThrottled({ untilMs, cause }: Backoff): Problem {
  return {
    code: "lists_throttled",
    message: `Cloudflare is not taking list changes (${cause}). The lists stay as they are until ${isoTime(untilMs)}, when they are tried again; releases still take effect, through the rules. If it recurs, look for another tool that writes lists.`,
  };
}

export function budgetSpent(untilMs: number): Problem {
  return {
    code: "change_budget_spent",
    message: `The change is larger than what is left of Cloudflare's 12-hour budget for list changes. The rest follows from ${isoTime(untilMs)}. If it recurs, raise the thresholds or drop a feed that churns.`,
  };
}

export function operationPending(list: string): Problem {
  return {
    code: "operation_pending",
    message: `Cloudflare has not finished a change to ${list}, and takes no other until it has. It will be checked again shortly; nothing need be done.`,
  };
}

export function neverSticks(what: string): Problem {
  return {
    code: "writes_not_kept",
    message: `Cloudflare accepts our writes to ${what}, yet they do not read back as written, so this run stopped writing them. Look for another tool that changes them.`,
  };
}

export function namesakeFound(namesakes: Account["namesakes"]): Problem {
  const names = namesakes.map(({ name }) => name).join(", ");
  const adopt = namesakes.every(({ adoptable }) => adoptable)
    ? 'Run "portcullis adopt" to take it over and replace its items, or set'
    : "Set";
  return {
    code: "list_not_ours",
    message: `The account has a list with our name and without our mark (${names}), so no list was changed. ${adopt} another "listPrefix" in the config.`,
  };
}

export function stateLost(holdId: string): string {
  return `Our lists exist at Cloudflare, but this enforcer has no record of them, so any allows, bans and pause were lost too. Nothing will be changed. Enter the allows again, check "portcullis plan", then run "portcullis approve ${holdId}".`;
}

export function kvFailed(cause: string): Problem {
  return {
    code: "kv_failed",
    message: `KV failed (${cause}), so guard(), the fallback cache and the copy of allows and bans may be out of date. It will be tried again. On the Free plan, check the account's daily KV quota.`,
  };
}

export function kvRationed(untilMs: number): Problem {
  return {
    code: "kv_rationed",
    message: `Bans are coming faster than KV's daily writes allow, so guard() and the spare copy of the bans get the latest from ${isoTime(untilMs)}. The WAF does not wait, and nothing need be done.`,
  };
}

export function internalError(cause: string): Problem {
  return {
    code: "internal_error",
    message: `The run stopped on an unexpected error: ${cause}. ${UNCHANGED} It will be tried again; the Worker's log has the details.`,
  };
}
