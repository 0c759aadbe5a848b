// Our copy of each list's items: reading it again when it is suspect, and finding the ids that a deletion needs.
import { common, sameEntries, without } from "../../shared/ip/entries.ts";
import type { Prefix } from "../../shared/ip/prefix.ts";
import { type PrefixTable, TableBuilder } from "../../shared/ip/table.ts";
import { formatPrefix, parsePrefix } from "../../shared/ip/text.ts";
import { deleteRange, getJson, putJson } from "../../shared/store/store.ts";
import { plural } from "../../shared/text.ts";
import { TIERS, type Tier } from "../../shared/tiers.ts";
import type { OurList } from "../account/model.ts";
import { BULK_READS } from "../cloudflare/budgets.ts";
import { ITEMS_PER_PAGE } from "../cloudflare/client.ts";
import { CloudflareFailure } from "../cloudflare/error.ts";
import type { ApiItem } from "../cloudflare/shapes.ts";
import type { ItemStep } from "../plan/situation.ts";
import { KEYS } from "../state/keys.ts";
import type { Context } from "./context.ts";
import { attempt, mayRequest, mayRetry, PERMISSIONS } from "./faults.ts";

/** Items read in this run are kept, as text and id, in parts of one invocation each. */
function saveItems({ state }: Context, tier: Tier, items: readonly ApiItem[]): void {
  const { store } = state.ports;
  const prefix = KEYS.itemParts(tier);
  putJson(
    store,
    KEYS.numbered(prefix, store.keys({ prefix }).length),
    items.map(({ ip, id }) => [ip, id]),
  );
}

function forEachItem(
  { state }: Context,
  tier: Tier,
  visit: (prefix: Prefix, isStray: boolean, id: string) => void,
): void {
  const { store } = state.ports;
  for (const key of store.keys({ prefix: KEYS.itemParts(tier) })) {
    for (const [ip, id] of getJson<[string, string][]>(store, key) ?? []) {
      const prefix = parsePrefix(ip);
      // An IPv4-mapped item parses as IPv4, but is not the item that we would have written.
      if (prefix) visit(prefix, ip.includes(":") && (prefix.family === 4 || Number(ip.split("/")[1] ?? 128) > 64), id);
    }
  }
}

export function forgetItems({ state }: Context, tier: Tier): void {
  deleteRange(state.ports.store, { prefix: KEYS.itemParts(tier) });
}

/** Takes one step toward a copy of every list that can be trusted. False when there is nothing to do. */
export async function refreshLists(context: Context): Promise<boolean> {
  const { run, memory } = context;
  for (const list of Object.values(memory.account.lists)) {
    if (list.doubtUntilMs !== undefined && list.doubtUntilMs <= context.now) list.suspect = "our_write";
  }
  // A list that an operation is changing would be read half-way.
  const tier =
    run.scan?.tier ?? TIERS.find((tier) => memory.account.lists[tier]?.suspect && memory.operation?.tier !== tier);
  const list = tier && memory.account.lists[tier];
  if (!tier || !list) {
    run.scan = undefined;
    return false;
  }
  if (!run.scan) forgetItems(context, tier);
  const scan = run.scan ?? { tier };
  const items: ApiItem[] = [];
  let { cursor } = scan;
  let isWhole = false;
  while (!isWhole && context.canStep && mayRequest(context, BULK_READS)) {
    const page = await attempt(context, `read the list ${list.name}`, PERMISSIONS.lists, () =>
      context.api.items(list.id, { cursor }).catch(async (error: unknown) => {
        if (await wasOvertaken(context, error)) return undefined;
        throw error;
      }),
    );
    if (!run.listsSeen) return true;
    if (!page) continue;
    items.push(...page.items);
    cursor = page.next;
    isWhole = cursor === undefined;
  }
  if (items.length > 0) saveItems(context, tier, items);
  run.scan = isWhole ? undefined : { tier, cursor };
  if (isWhole) finishScan(context, tier, list);
  context.state.save();
  return true;
}

/** The list was deleted, or changed under the cursor, while we read it: look at the account afresh. */
async function wasOvertaken(context: Context, error: unknown): Promise<boolean> {
  const isOvertaken = error instanceof CloudflareFailure && ["not_found", "refused"].includes(error.kind);
  if (!isOvertaken || !(await mayRetry(context))) return false;
  Object.assign(context.run, { scan: undefined, listsSeen: false, phase: "survey" });
  return true;
}

function finishScan(context: Context, tier: Tier, list: OurList): void {
  const { tables } = context.state;
  const builders = { entries: new TableBuilder(list.count), strays: new TableBuilder() };
  forEachItem(context, tier, (prefix, isStray) => (isStray ? builders.strays : builders.entries).add(prefix));
  const [entries, strays] = [builders.entries.build(), builders.strays.build()];
  const [knownEntries, knownStrays] = tables.pair(KEYS.list(tier));

  if (!sameEntries(entries, knownEntries) || !sameEntries(strays, knownStrays)) {
    const added = without(entries, knownEntries).size + without(strays, knownStrays).size;
    const removed = without(knownEntries, entries).size;
    const isDrift = (list.suspect === "changed" || list.suspect === "routine") && list.doubtUntilMs === undefined;
    if (isDrift)
      context.memory.drift.push(
        `The list ${list.name} was edited: ${plural(added, "item")} added, ${removed} removed.`,
      );
    tables.set(KEYS.list(tier), [entries, strays]);
  }
  if (list.doubtUntilMs !== undefined) {
    const [mayAppear, mayVanish] = tables.pair(KEYS.doubt(tier));
    const hasLanded = without(mayAppear, entries).size + common(mayVanish, entries).size === 0;
    if (hasLanded || list.doubtUntilMs <= context.now) {
      list.doubtUntilMs = undefined;
      tables.delete(KEYS.doubt(tier));
    }
  }
  Object.assign(list, {
    count: builders.entries.size + builders.strays.size,
    readAtMs: context.now,
    suspect: undefined,
  });
}

/**
 * The ids of the items that a step removes. Undefined when it first had to look some up, after which the step is
 * planned again. A few are found by search; many, by reading the whole list.
 */
export async function idsFor(
  context: Context,
  list: OurList,
  { tier, entries, strays }: ItemStep,
): Promise<string[] | undefined> {
  const ids = new Set<string>();
  const found = new TableBuilder();
  let straysFound = 0;
  forEachItem(context, tier, (prefix, isStray, id) => {
    if (!(isStray ? strays : entries)?.has(prefix)) return;
    ids.add(id);
    if (isStray) straysFound++;
    else found.add(prefix);
  });
  const missing = without(entries, found.build());
  const needsStrays = straysFound < (strays?.size ?? 0);
  if (missing.size === 0 && !needsStrays) return [...ids];
  if (needsStrays || missing.size >= list.count / ITEMS_PER_PAGE) list.suspect = "routine";
  else await searchFor(context, tier, list, missing);
  return undefined;
}

async function searchFor(context: Context, tier: Tier, list: OurList, missing: PrefixTable): Promise<void> {
  const found: ApiItem[] = [];
  for (const prefix of missing) {
    if (!context.canStep || !mayRequest(context, BULK_READS)) break;
    const search = formatPrefix(prefix);
    const page = await attempt(context, `search the list ${list.name}`, PERMISSIONS.lists, () =>
      context.api.items(list.id, { search }),
    );
    if (!page) break;
    const item = page.items.find(({ ip }) => ip === search);
    if (!item) {
      list.suspect = "changed";
      break;
    }
    found.push(item);
  }
  if (found.length > 0) saveItems(context, tier, found);
}
