// Decides when runs happen. All of them happen in `wake`, one at a time, so no two ever interleave.

import type { Receipt } from "../../shared/api/receipt.ts";
import type { Ports } from "../ports.ts";
import { State } from "../state.ts";
import { KEYS } from "../storage/keys.ts";
import { DamagedTableError } from "../storage/tables.ts";
import { nextPublicationMs, publishChanges } from "./publishing.ts";
import { type NewRequest, RunQueue } from "./queue.ts";
import { RUNS_FORMAT, type RunsRecord } from "./record.ts";
import { advanceRun, beginRun } from "./runner.ts";
import { appointments, bansMayRunAtMs } from "./schedule.ts";
import { trafficDueMs, watchTraffic } from "./traffic.ts";

const NEVER = Number.POSITIVE_INFINITY;

export class Engine {
  readonly state: State;
  readonly runs: RunsRecord;
  readonly queue: RunQueue;
  /** Set while `wake` runs: a Durable Object lets other calls in at every `await`. */
  private awake: AbortController | undefined;
  private isReadingTraffic = false;
  private resumeAtMs = 0;
  private urgencyHeeded: number;
  private waiters: (() => void)[] = [];

  constructor(ports: Ports) {
    this.state = new State(ports);
    this.runs = this.state.open(KEYS.run, RUNS_FORMAT);
    this.queue = new RunQueue(ports.store, this.state.onDamage);
    this.urgencyHeeded = this.state.operator.controls.asked.urgency;
  }

  /** Queues a run and returns its id. One that `mayWait` gathers the requests of the next few seconds. */
  request(request: NewRequest, mayWait = false): number {
    const { operator, ports } = this.state;
    const id = this.queue.add(request, ports.now(), mayWait ? bansMayRunAtMs(this.state) : undefined);
    const { urgency } = operator.controls.asked;
    if (urgency !== this.urgencyHeeded) {
      this.urgencyHeeded = urgency;
      // A run that is waiting, for the collector or for the request rate, makes way for a release.
      this.resumeAtMs = 0;
      const { phase, trigger } = this.runs.current ?? {};
      if (phase === "intake" || trigger === "plan") this.awake?.abort();
    }
    if (this.isReadingTraffic) this.awake?.abort();
    this.setAlarm();
    return id;
  }

  /** Starts the run that makes a damaged table again. */
  repair({ key }: DamagedTableError): void {
    this.state.onDamage(key, ["all of it"]);
    if (this.runs.current) Object.assign(this.runs.current, { full: true, phase: "intake" });
    this.request({ trigger: "retry", full: true });
  }

  /** Resolves when the run has ended. Undefined if it left no receipt. */
  async receiptOf(id: number): Promise<Receipt | undefined> {
    while (this.runs.current?.id === id || this.queue.waiting.some((run) => run.id === id)) {
      await new Promise<void>((resolve) => this.waiters.push(resolve));
    }
    return this.state.history.receipt(id);
  }

  /** The alarm handler: one invocation's worth of work. */
  async wake(): Promise<void> {
    if (this.awake) return;
    this.awake = new AbortController();
    const { state, runs } = this;
    try {
      this.makePlanGiveWay();
      if (!runs.current) this.startDueRun();
      if (runs.current) this.resumeAtMs = await advanceRun(state, runs, runs.current, this.awake.signal);
      else await this.betweenRuns(this.awake);
    } catch (error) {
      if (!(error instanceof DamagedTableError)) throw error;
      this.repair(error);
    } finally {
      this.awake = undefined;
      this.setAlarm();
      for (const resolve of this.waiters.splice(0)) resolve();
    }
  }

  private async betweenRuns(awake: AbortController): Promise<void> {
    const { state } = this;
    await publishChanges(state);
    const nowMs = state.ports.now();
    if (trafficDueMs(state) > nowMs || this.nextRunMs() <= nowMs) return;
    this.isReadingTraffic = true;
    const hasNews = await watchTraffic(state, awake, this.nextRunMs()).finally(() => {
      this.isReadingTraffic = false;
    });
    if (hasNews) this.request({ trigger: "expiry", full: false });
  }

  private nextRunMs(): number {
    const { state, runs, queue } = this;
    const unasked = appointments(state, runs, queue.waiting.length === 0).map(({ atMs }) => atMs);
    return Math.min(...queue.waiting.map((run) => run.dueAtMs), ...unasked);
  }

  private startDueRun(): void {
    const { state, runs, queue } = this;
    const nowMs = state.ports.now();
    const unasked = appointments(state, runs, queue.waiting.length === 0).flatMap(({ atMs, request }) =>
      atMs <= nowMs ? request : [],
    );
    if (runs.retry?.atMs && runs.retry.atMs <= nowMs) runs.retry.atMs = undefined;
    const request = queue.takeDue(nowMs, unasked);
    if (request) beginRun(state, runs, request);
  }

  /** A plan writes nothing, so it starts again rather than keep a release waiting, or any run while it waits itself. */
  private makePlanGiveWay(): void {
    const { state, runs, queue } = this;
    const nowMs = state.ports.now();
    const isAnotherDue = queue.waiting.some(({ trigger, dueAtMs }) => trigger !== "plan" && dueAtMs <= nowMs);
    if (runs.current?.trigger !== "plan" || !isAnotherDue || !(state.isReleaseOwed || this.resumeAtMs > nowMs)) return;
    queue.putBack(runs.current, nowMs);
    runs.current = undefined;
  }

  private setAlarm(): void {
    if (this.awake) return;
    const { state, runs, queue } = this;
    const realRunsMs = queue.waiting.flatMap(({ trigger, dueAtMs }) => (trigger === "plan" ? [] : dueAtMs));
    const atMs = runs.current
      ? Math.min(this.resumeAtMs, ...(runs.current.trigger === "plan" ? realRunsMs : []))
      : Math.min(this.nextRunMs(), trafficDueMs(state), nextPublicationMs(state));
    if (atMs < NEVER) state.ports.setAlarm(Math.max(atMs, state.ports.now()));
  }
}
