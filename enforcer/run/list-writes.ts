// Writes to lists. Each is recorded before it is sent, so that a lost reply or a crash leaves a known doubt.
import { union, without } from "../../shared/ip/entries.ts";
import { PrefixTable } from "../../shared/ip/table.ts";
import { printable } from "../../shared/text.ts";
import type { Tier } from "../../shared/tiers.ts";
import { MINUTE_MS, SECOND_MS } from "../../shared/time.ts";
import { itemsOfOurs, type OurList } from "../account/model.ts";
import { newList } from "../account/observe.ts";
import { listDescription, listName } from "../account/ownership.ts";
import { backOff, ITEM_CHANGES, LIST_WRITES, spend } from "../cloudflare/budgets.ts";
import { CloudflareFailure, CODES, saysQuotaFull, saysThrottled, saysTooLarge } from "../cloudflare/error.ts";
import type { ItemStep, ListStep } from "../plan/situation.ts";
import { operationPending, requestFailed } from "../report/problems.ts";
import { KEYS } from "../state/keys.ts";
import { forgetItems } from "../state/list-items.ts";
import type { Operation } from "../state/memory.ts";
import type { Context } from "./context.ts";
import { attempt, diagnose, mayRequest, mayRetry, PERMISSIONS } from "./faults.ts";
import { learn, learnItemQuota } from "./lessons.ts";
import { idsFor } from "./list-reads.ts";
import { readSummaries } from "./survey.ts";

/** How long a write whose reply was lost may take to show. */
const DOUBT_MS = 15 * MINUTE_MS;
/** After this, the run ends and a later one takes the operation up. */
const LONGEST_POLL_MS = 2 * MINUTE_MS;
const FIRST_POLL_MS = 50;
const SLOWEST_POLL_MS = 3 * SECOND_MS;
/** Cloudflare's item count may trail an operation by a moment. */
const COUNT_LAG_MS = SECOND_MS;

export async function changeList(context: Context, { kind, tier }: ListStep): Promise<void> {
  const { memory, config, run, state } = context;
  const { account } = memory;
  const name = account.lists[tier]?.name ?? listName(config, tier);
  if (!mayRequest(context)) return;
  spend(memory.ledgers.listWrites, LIST_WRITES, 1, context.now);
  // Whatever comes of it, the lists are looked at before anything else is written.
  Object.assign(run, { listsSeen: false, phase: "survey" });
  state.save();
  try {
    if (kind === "create-list") {
      account.lists[tier] = newList(
        await context.api.createList(name, listDescription(config, tier)),
        undefined,
        context.now,
      );
      // A pause or a release may have been refused because its rule named this list, and must precede the filling.
      for (const zone of account.zones) if (zone.fault?.code === "request_failed") zone.fault = undefined;
    } else {
      await context.api.deleteList(account.lists[tier]?.id ?? "");
      delete account.lists[tier];
    }
    state.tables.delete(KEYS.list(tier));
    Object.assign(run, { listsSeen: true, phase: "apply", writes: run.writes + 1 });
    state.save();
    context.log(kind, { list: name });
  } catch (error) {
    const codes = error instanceof CloudflareFailure ? error.codes : [];
    if (codes.includes(CODES.noListSlot))
      learn(context, "lists", account.others.lists + Object.keys(account.lists).length);
    else if (codes.includes(CODES.listInUse)) learn(context, `in_use:${tier}`, 0);
    else await onWriteFailure(context, error, `${kind === "create-list" ? "create" : "delete"} the list ${name}`);
  }
}

export async function writeItems(context: Context, step: ItemStep): Promise<void> {
  const { memory, state, run } = context;
  const { kind, tier, entries } = step;
  const list = memory.account.lists[tier];
  const ids = list && kind === "remove" ? await idsFor(context, list, step) : [];
  if (!list || !ids || !mayRequest(context)) return;

  const [held, heldStrays] = state.tables.pair(KEYS.list(tier));
  const removed = kind === "replace" ? list.count : ids.length;
  const added = kind === "remove" ? 0 : entries.size;
  const { empty } = PrefixTable;
  const effects = {
    add: [entries, empty, empty],
    remove: [empty, entries, step.strays ?? empty],
    replace: [entries, held, heldStrays],
  };
  const operation: Operation = {
    id: null,
    tier,
    kind,
    startedAtMs: context.now,
    polls: 0,
    countAfter: list.count + added - removed,
  };
  memory.operation = operation;
  state.tables.set(KEYS.operation, effects[kind]);
  spend(memory.ledgers.items, ITEM_CHANGES, added + removed, context.now);
  spend(memory.ledgers.listWrites, LIST_WRITES, 1, context.now);
  run.attempts.lists = (run.attempts.lists ?? 0) + 1;
  run.gaps += step.gaps ?? 0;
  state.save();

  try {
    const { api } = context;
    if (kind === "remove") operation.id = await api.deleteItems(list.id, ids);
    else
      operation.id = await (kind === "add"
        ? api.addItems(list.id, entries.toStrings())
        : api.replaceItems(list.id, entries.toStrings()));
  } catch (error) {
    if (!(error instanceof CloudflareFailure) || error.kind === "unavailable") doubtOperation(context);
    else {
      memory.operation = undefined;
      spend(memory.ledgers.items, ITEM_CHANGES, -(added + removed), context.now);
      run.gaps -= step.gaps ?? 0;
      if (error.kind === "refused" || error.kind === "not_found") distrust(context, tier, list);
    }
    return onItemFailure(context, error, list, operation, added + removed);
  }
  run.writes++;
  run.itemChanges += added + removed;
  state.save();
  context.log("items_sent", { list: list.name, kind, added, removed, operation: operation.id });
}

/** Our copy, the ids and perhaps the list itself may no longer be as we think. */
function distrust(context: Context, tier: Tier, list: OurList): void {
  list.suspect = "our_write";
  forgetItems(context.state.ports.store, tier);
  Object.assign(context.run, { listsSeen: false, phase: "survey" });
}

/** The write may have landed, may yet land, or may never. */
export function doubtOperation(context: Context): void {
  const { memory, state } = context;
  const tier = memory.operation?.tier;
  const list = tier && memory.account.lists[tier];
  memory.operation = undefined;
  if (!tier || !list) return;
  const [added, removed] = state.tables.pair(KEYS.operation);
  const [mayAppear, mayVanish] = state.tables.pair(KEYS.doubt(tier));
  state.tables.set(KEYS.doubt(tier), [union(mayAppear, added), union(mayVanish, removed)]);
  list.doubtUntilMs = context.now + DOUBT_MS;
  distrust(context, tier, list);
  state.save();
}

/** One step in following the pending operation: poll it to its end, then check the list's count. */
export async function followOperation(context: Context, operation: Operation): Promise<void> {
  const { memory, state, run } = context;
  const list = memory.account.lists[operation.tier];
  if (operation.id === null || !list) return doubtOperation(context);
  if (operation.checks !== undefined) return checkCount(context, operation, operation.checks);

  const { id } = operation;
  // Starting from half of what the last operation took saves most of the polls.
  const firstPollMs = Math.max(FIRST_POLL_MS, (memory.lastOperationMs ?? 0) / 2);
  await state.ports.sleep(Math.min(Math.round(firstPollMs) * 2 ** operation.polls++, SLOWEST_POLL_MS));
  const reply = await attempt(context, `follow a change to ${list.name}`, PERMISSIONS.lists, () =>
    context.api.operation(id).catch((error: unknown) => {
      if (error instanceof CloudflareFailure && ["not_found", "refused"].includes(error.kind))
        return { status: "forgotten", error: null };
      throw error;
    }),
  );
  if (reply?.status === "forgotten") doubtOperation(context);
  else if (reply?.status === "completed") {
    const [added = PrefixTable.empty, removed = added, removedStrays = added] = state.tables.get(KEYS.operation);
    const [entries, strays] = state.tables.pair(KEYS.list(operation.tier));
    state.tables.set(KEYS.list(operation.tier), [
      union(without(entries, removed), added),
      without(strays, removedStrays),
    ]);
    if (operation.kind === "replace") forgetItems(state.ports.store, operation.tier);
    list.count = operation.countAfter;
    operation.checks = 0;
    memory.listBackoff = undefined;
    memory.lastOperationMs = Math.min(context.now - operation.startedAtMs, SLOWEST_POLL_MS);
    // Operations run one at a time, so any earlier one that we lost sight of has ended too.
    for (const other of Object.values(memory.account.lists)) other.doubtUntilMs &&= context.now;
    state.save();
  } else if (reply?.status === "failed") {
    const text = reply.error ?? "no reason given";
    const size = state.tables.get(KEYS.operation).reduce((count, table) => count + table.size, 0);
    memory.operation = undefined;
    distrust(context, operation.tier, list);
    const failure = new CloudflareFailure(
      saysThrottled(text) ? "throttled" : "refused",
      `its bulk operation failed: ${printable(text, 300)}`,
    );
    await onItemFailure(context, failure, list, operation, size);
  } else if (reply && context.now - Math.max(operation.startedAtMs, run.startedAtMs) > LONGEST_POLL_MS) {
    run.listFailure = operationPending(list.name);
  }
}

async function checkCount(context: Context, operation: Operation, checks: number): Promise<void> {
  const { memory } = context;
  const { suspect } = memory.account.lists[operation.tier] ?? {};
  if (checks > 0) await context.state.ports.sleep(COUNT_LAG_MS);
  if (!(await readSummaries(context))) return;
  const list = memory.account.lists[operation.tier];
  if (!list || !memory.operation) return;
  const isRight = list.summary.startsWith(`${list.count}@`);
  // The summary has changed because of our own write.
  list.suspect = suspect;
  operation.checks = checks + 1;
  if (!isRight && checks === 0) return;
  if (!isRight) list.suspect = "our_write";
  memory.operation = undefined;
}

async function onItemFailure(
  context: Context,
  error: unknown,
  list: OurList,
  operation: Operation,
  size: number,
): Promise<void> {
  const { account } = context.memory;
  const text = error instanceof CloudflareFailure && error.kind === "refused" ? error.message : "";
  const held = account.others.items + itemsOfOurs(account);
  // Even a PUT that shrinks its list is refused when the account is over its quota.
  const sent = operation.countAfter - (operation.kind === "replace" ? 0 : list.count);
  if (saysTooLarge(text) && size > 1) learn(context, "batch", Math.floor(size / 2));
  else if (saysQuotaFull(text) && sent > 0) learnItemQuota(context, held, held + sent);
  else await onWriteFailure(context, error, `change the list ${list.name}`);
}

async function onWriteFailure(context: Context, error: unknown, action: string): Promise<void> {
  const { memory, run } = context;
  if (error instanceof CloudflareFailure && error.kind === "throttled") {
    memory.listBackoff = backOff(memory.listBackoff, error.message, context.now, error.retryAfterMs);
    context.log("lists_throttled", { until: memory.listBackoff.untilMs, cause: error.message });
  } else if (error instanceof CloudflareFailure && ["refused", "not_found"].includes(error.kind)) {
    // It may have been refused because our copy was wrong, which the reading that follows puts right.
    if (!(await mayRetry(context))) run.listFailure = requestFailed(action, error.message);
  } else run.listFailure = await diagnose(context, error, action, PERMISSIONS.lists);
  context.state.save();
}
