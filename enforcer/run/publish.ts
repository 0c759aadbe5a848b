// What goes to KV, within the Free plan's 1,000 writes a day.
import { exemptionsOf } from "../../shared/config/schema.ts";
import { buildGuardIndex } from "../../shared/guard-index/build.ts";
import { GUARD_INDEX_KEY } from "../../shared/guard-index/format.ts";
import { digest } from "../../shared/hash.ts";
import { errorMessage, printable } from "../../shared/text.ts";
import { TIERS } from "../../shared/tiers.ts";
import { MINUTE_MS, SECOND_MS } from "../../shared/time.ts";
import { statsOf } from "../report/stats.ts";
import { writeCache } from "../source/cache.ts";
import { FORMAT_VERSION, KEYS, KV_KEYS } from "../state/keys.ts";
import type { Publication } from "../state/memory.ts";
import { writeMirror, zonesWithRules } from "../state/mirror.ts";
import type { State } from "../state/state.ts";
import { toTiers } from "../state/tables.ts";
import type { Context } from "./context.ts";
import type { Result } from "./receipt.ts";

/** Each of the two keys that follow bans may be written this often, with a few writes in hand for a quiet day. */
const MS_PER_WRITE = 15 * MINUTE_MS;
const WRITES_IN_HAND = 30;
/** A release or a pause never waits for credit, short of this much debt. */
const MAX_DEBT = 100;
const QUICK_RECORD_SPACING_MS = 60 * MINUTE_MS;
/** KV takes one write a second to a key. */
const KEY_REST_MS = 1.1 * SECOND_MS;
/** After a failure, with credit in hand and without. */
const RETRY_MS = { soon: MINUTE_MS, later: 5 * MINUTE_MS };

interface Subject {
  name: "mirror" | "guard";
  kvKey: string;
  /** Changes when the value may have. */
  inputs: string;
  urgency: number;
  value(): string | Uint8Array;
}

function subjectsOf(state: State): Subject[] {
  const { memory, desk, tables, ports } = state;
  const { revision, urgency, pause, uninstalled } = desk.now;
  const { decision } = memory;
  if (!memory.established || ports.settings.readOnly) return [];
  const inputs = JSON.stringify([revision, zonesWithRules(state)]);
  const mirror: Subject = {
    name: "mirror",
    kvKey: KV_KEYS.operatorState,
    inputs,
    urgency,
    value: () => writeMirror(state),
  };
  if (!decision) return [mirror];

  const { staticExtensions, ...rateLimit } = ports.config.rateLimit;
  const settings = {
    exemptions: exemptionsOf(ports.config),
    paused: pause.all || uninstalled,
    pausedZones: pause.zones,
    staticExtensions,
    rateLimit,
  };
  const guard: Subject = {
    name: "guard",
    kvKey: GUARD_INDEX_KEY,
    inputs: JSON.stringify([decision.gradedKey, settings]),
    urgency: urgency + decision.urgency,
    value: () => buildGuardIndex({ ...settings, tiers: uninstalled ? toTiers([]) : tables.tiers(KEYS.graded) }),
  };
  return [mirror, guard];
}

function dueAtMs({ inputs, urgency }: Subject, last: Publication | undefined): number | undefined {
  if (!last) return 0;
  if (last.inputs === inputs) return undefined;
  if (last.failure) return last.atMs + (last.credit >= 1 ? RETRY_MS.soon : RETRY_MS.later);
  const needed = urgency === last.urgency ? 1 : 1 - MAX_DEBT;
  return last.atMs + Math.max(KEY_REST_MS, (needed - last.credit) * MS_PER_WRITE);
}

/** When `publishChanges` next has something to write. */
export function nextPublicationMs(state: State): number {
  const times = subjectsOf(state).map((subject) => dueAtMs(subject, state.memory.published[subject.name]));
  return Math.min(...times.map((time) => time ?? Number.POSITIVE_INFINITY));
}

/** Writes the copy of allows and bans, and the index for guard(), if they have changed and may be written yet. */
export async function publishChanges(state: State): Promise<void> {
  const { memory, ports } = state;
  for (const subject of subjectsOf(state)) {
    const { name, inputs, urgency } = subject;
    const last = memory.published[name];
    const atMs = ports.now();
    if ((dueAtMs(subject, last) ?? Number.POSITIVE_INFINITY) > atMs) continue;
    const credit =
      (last ? Math.min(WRITES_IN_HAND, last.credit + (atMs - last.atMs) / MS_PER_WRITE) : WRITES_IN_HAND) - 1;
    try {
      const value = subject.value();
      const hash = await digest(value);
      if (last?.digest === hash) memory.published[name] = { ...last, inputs, urgency };
      else {
        await ports.kv.put(subject.kvKey, value);
        memory.published[name] = { inputs, urgency, credit, atMs: ports.now(), digest: hash };
      }
    } catch (error) {
      const failure = printable(errorMessage(error), 300);
      // Failures run up no debt, which would hold back bans long after KV is back.
      const left = Math.max(credit, Math.min(0, credit + 1));
      memory.published[name] = { inputs: "", urgency: last?.urgency ?? -1, credit: left, atMs, failure };
      ports.log({ event: "kv_failed", key: subject.kvKey, cause: failure });
    }
    state.save();
  }
}

/** Returns what went wrong, if anything did. */
export async function publishRun(context: Context, result: Result): Promise<string | undefined> {
  const { state, memory, run } = context;
  let failure: string | undefined;
  // Runs for bans are too many to record here, even if each changes the status. /stats does not depend on it.
  const { published } = memory;
  const hasChanged = result.receipt.status !== state.history.receipt(memory.lastRun)?.status;
  if (run.full || (hasChanged && context.now - (published.quickRunAtMs ?? 0) >= QUICK_RECORD_SPACING_MS)) {
    if (!run.full) published.quickRunAtMs = context.now;
    failure = await recordRun(context, result).then(() => undefined, errorMessage);
  }
  const waitMs = nextPublicationMs(state) - context.now;
  if (waitMs > 0 && waitMs <= KEY_REST_MS) await state.ports.sleep(waitMs);
  await publishChanges(state);
  // Two runs in one second are no fault: the next one records the same.
  if (failure && /\b429\b/.test(failure) && context.now - (memory.lastRunAtMs ?? 0) < 2 * KEY_REST_MS)
    failure = undefined;
  return memory.published.guard?.failure ?? memory.published.mirror?.failure ?? (failure && printable(failure, 300));
}

async function recordRun({ state, memory }: Context, { receipt, inForce }: Result): Promise<void> {
  const { kv } = state.ports;
  const { published, account } = memory;
  const present = new Set((await kv.list({ prefix: "" })).keys.map(({ name }) => name));
  for (const { name, kvKey } of subjectsOf(state)) {
    const last = published[name];
    // A listing may trail a write by a minute.
    const isLost = last && !present.has(kvKey) && state.ports.now() - last.atMs > MINUTE_MS;
    if (isLost) published[name] = { ...last, inputs: "", digest: undefined, urgency: -1 };
  }

  await writeCache(state, present);
  for (const tier of TIERS) {
    const id = account.lists[tier]?.id;
    const key = KV_KEYS.listId(tier);
    if (id && (id !== published.listIds?.[tier] || !present.has(key))) await kv.put(key, id);
    if (!id && present.has(key)) await kv.delete(key);
    published.listIds = { ...published.listIds, [tier]: id };
  }
  const put = (key: string, value: object): Promise<void> =>
    kv.put(key, JSON.stringify({ version: FORMAT_VERSION, ...value }));
  const { run, status, source, problems, finished_at: timestamp } = receipt;
  await put(KV_KEYS.stats, statsOf(receipt, inForce, status));
  if (status === "healthy") await put(KV_KEYS.lastSuccess, { timestamp, run });
  if (status === "failed") await put(KV_KEYS.lastFailure, { timestamp, run, error: problems[0]?.message });
  if (source.kind === "cache" || source.kind === "emergency") {
    await put(KV_KEYS.lastFallback, {
      timestamp,
      reason: memory.readFailure,
      method: source.kind === "cache" ? "cached_data" : "emergency_list",
    });
  }
}
