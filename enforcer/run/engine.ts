// Decides when runs happen. All of them happen in `wake`, one at a time, so no two ever interleave.
import type { Receipt } from "../../shared/api/receipt.ts";
import { SECOND_MS } from "../../shared/time.ts";
import type { Ports } from "../ports.ts";
import type { RunRequest } from "../state/memory.ts";
import { State } from "../state/state.ts";
import { nextPublicationMs, publishChanges } from "./publish.ts";
import { advanceRun, beginRun } from "./runner.ts";

/** Bans that were made in a burst end in one, and are lifted a few seconds' worth at a time. */
const EXPIRY_SPACING_MS = 5 * SECOND_MS;
const NEVER = Number.POSITIVE_INFINITY;

export class Engine {
  readonly state: State;
  /** Set while `wake` runs: a Durable Object lets other calls in at every `await`. */
  private awake: AbortController | undefined;
  private resumeAtMs = 0;
  private urgencyHeeded: number;
  private waiters: (() => void)[] = [];

  constructor(ports: Ports) {
    this.state = new State(ports);
    this.urgencyHeeded = this.state.desk.now.urgency;
  }

  /** Queues a run and returns its id. One that `mayWait` gathers the requests of the next few seconds. */
  request(request: Omit<RunRequest, "id">, mayWait = false): number {
    const { desk, ports, memory } = this.state;
    const id = desk.requestRun(request, ports.now(), mayWait);
    if (desk.now.urgency !== this.urgencyHeeded) {
      this.urgencyHeeded = desk.now.urgency;
      // A run that is waiting, for the collector or for the request rate, makes way for a release.
      this.resumeAtMs = 0;
      if (memory.run?.phase === "read") this.awake?.abort();
    }
    this.setAlarm();
    return id;
  }

  /** Resolves when the run has ended. Undefined if it left no receipt. */
  async receiptOf(id: number): Promise<Receipt | undefined> {
    const { memory, desk, history } = this.state;
    while (memory.run?.id === id || desk.now.queue.some((run) => run.id === id)) {
      await new Promise<void>((resolve) => this.waiters.push(resolve));
    }
    return history.receipt(id);
  }

  /** The alarm handler: one invocation's worth of work. */
  async wake(): Promise<void> {
    if (this.awake) return;
    this.awake = new AbortController();
    const { state } = this;
    try {
      state.memory.run ??= this.startDueRun();
      if (state.memory.run) this.resumeAtMs = (await advanceRun(state, state.memory.run, this.awake.signal)) ?? 0;
      else await publishChanges(state);
    } finally {
      this.awake = undefined;
      this.setAlarm();
      for (const resolve of this.waiters.splice(0)) resolve();
    }
  }

  private startDueRun(): State["memory"]["run"] {
    const { desk, memory, ports } = this.state;
    const nowMs = ports.now();
    if (this.expiryDueMs() <= nowMs) desk.requestRun({ trigger: "expiry", full: false }, nowMs);
    if (memory.retry?.atMs && memory.retry.atMs <= nowMs) {
      desk.requestRun({ trigger: "retry", full: memory.retry.full }, nowMs);
      memory.retry.atMs = undefined;
    }
    const request = desk.takeDueRun(nowMs);
    if (!request) return undefined;
    memory.run = beginRun(this.state, request);
    this.state.save();
    return memory.run;
  }

  /** A ban or allow that ended during a run, too late for its plan, is due as well. */
  private expiryDueMs(): number {
    const { desk, memory, overrides } = this.state;
    const isUnseen = desk.now.revision !== (memory.seenRevision ?? 0) && desk.now.queue.length === 0;
    return Math.max(isUnseen ? 0 : overrides.nextExpiryMs, (memory.lastRunAtMs ?? 0) + EXPIRY_SPACING_MS);
  }

  private setAlarm(): void {
    if (this.awake) return;
    const { desk, memory, ports } = this.state;
    const atMs = memory.run
      ? this.resumeAtMs
      : Math.min(
          ...desk.now.queue.map((run) => run.dueAtMs),
          memory.retry?.atMs ?? NEVER,
          this.expiryDueMs(),
          nextPublicationMs(this.state),
        );
    if (atMs < NEVER) ports.setAlarm(Math.max(atMs, ports.now()));
  }
}
