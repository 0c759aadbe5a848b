// What operators have asked for. Only requests change it, so a run that is under way never overwrites them.
import type { AuditEntry, Pause, Scope } from "../../shared/api/replies.ts";
import { getJson, listJson, putJson, type Store } from "../../shared/store/store.ts";
import type { ByTier } from "../../shared/tiers.ts";
import { isoTime, SECOND_MS } from "../../shared/time.ts";
import type { Danger } from "../target/hold.ts";
import { KEYS, PREFIXES } from "./keys.ts";
import type { RunRequest } from "./memory.ts";

/** Bans come in bursts: their run waits for a lull, but no longer than the limit. */
const LULL_MS = SECOND_MS;
const LONGEST_WAIT_MS = 10 * SECOND_MS;

export interface Control {
  pause: Pause;
  pin: { run: number; thresholds: ByTier<number> } | null;
  uninstalled: boolean;
}

export interface QueuedRun extends RunRequest {
  dueAtMs: number;
  latestAtMs: number;
}

interface Papers extends Control {
  /** Counts every change. `urgency` counts those that may not wait: allows, pauses and the like. */
  revision: number;
  urgency: number;
  /** Whether KV has been asked for a lost state. */
  restored: boolean;
  approval: { id: string; dangers: Danger[] } | null;
  queue: QueuedRun[];
  lastRunId: number;
  lastAuditId: number;
}

export class Desk {
  private readonly papers: Papers;

  constructor(private readonly store: Store) {
    this.papers = getJson<Papers>(store, KEYS.desk) ?? {
      pause: { all: false, zones: [] },
      pin: null,
      uninstalled: false,
      revision: 0,
      urgency: 0,
      restored: false,
      approval: null,
      queue: [],
      lastRunId: 0,
      lastAuditId: 0,
    };
  }

  get now(): Readonly<Papers> {
    return this.papers;
  }

  /** Like `change`, for what no plan depends on. */
  note(changes: Partial<Papers>): void {
    Object.assign(this.papers, changes);
    putJson(this.store, KEYS.desk, this.papers);
  }

  change(isUrgent: boolean, changes: Partial<Papers> = {}): void {
    const { revision, urgency } = this.papers;
    this.note({ ...changes, revision: revision + 1, urgency: urgency + Number(isUrgent) });
  }

  /** Requests that wait together share one run. A plan is a run of its own. */
  requestRun(request: Omit<RunRequest, "id">, nowMs: number, mayWait = false): number {
    const { queue, lastRunId } = this.papers;
    const waiting = queue.find((run) => (run.trigger === "plan") === (request.trigger === "plan"));
    const latestAtMs = Math.min(
      waiting?.latestAtMs ?? Number.POSITIVE_INFINITY,
      mayWait ? nowMs + LONGEST_WAIT_MS : nowMs,
    );
    const run: QueuedRun = {
      id: waiting?.id ?? lastRunId + 1,
      trigger: waiting && (!request.full || request.trigger === "retry") ? waiting.trigger : request.trigger,
      full: request.full || Boolean(waiting?.full),
      adopt: request.adopt || waiting?.adopt,
      dueAtMs: Math.min(nowMs + LULL_MS, latestAtMs),
      latestAtMs,
    };
    this.note({ queue: [...queue.filter((other) => other !== waiting), run], lastRunId: Math.max(lastRunId, run.id) });
    return run.id;
  }

  takeDueRun(nowMs: number): RunRequest | undefined {
    const { queue } = this.papers;
    const run = queue.find(({ dueAtMs }) => dueAtMs <= nowMs);
    if (!run) return undefined;
    this.note({ queue: queue.filter((other) => other !== run) });
    return { id: run.id, trigger: run.trigger, full: run.full, adopt: run.adopt };
  }

  /** Its id is saved by the `change` or `requestRun` that always follows. */
  audit(by: Scope, action: string, subject: string | null, reason: string | undefined, nowMs: number): void {
    const id = ++this.papers.lastAuditId;
    const entry: AuditEntry = { id, at: isoTime(nowMs), by, action, subject, reason: reason ?? null };
    putJson(this.store, KEYS.numbered(PREFIXES.audit, id), entry);
  }

  auditLog(limit: number, before?: number): AuditEntry[] {
    const bound = before === undefined ? undefined : KEYS.numbered(PREFIXES.audit, before);
    return listJson(this.store, { prefix: PREFIXES.audit, before: bound, descending: true, limit });
  }
}
