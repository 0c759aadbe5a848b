import type { Problem, Source } from "../../shared/api/receipt.ts";
import type { Config } from "../../shared/config/schema.ts";
import { REQUESTS, spend } from "../cloudflare/budgets.ts";
import { CloudflareClient } from "../cloudflare/client.ts";
import { missingSecrets } from "../report/problems.ts";
import { CollectorClient } from "../source/collector.ts";
import type { Dataset, Memory, RunState } from "../state/memory.ts";
import type { State } from "../state/state.ts";
import type { Tiers } from "../target/grade.ts";

/** Free allows 50, of which 32 may be Worker invocations; a binding call that reaches a Durable Object may count twice. */
const MAX_SUBREQUESTS = 45;
const MAX_BINDING_CALLS = 15;
/** The most that one step spends: a request, and two more to tell a bad token from a missing permission. */
const STEP_SUBREQUESTS = 3;
/** Fewer requests than this left on the token, and we wait for its limit to reset. */
const SCARCE_REQUESTS = 20;

/** Ends a run's writing, for a reason that the operator is told. */
export class RunFailure extends Error {
  constructor(readonly problem: Problem) {
    super(problem.message);
  }
}

/** A target, and what it was made from. */
export interface Basis {
  source: Source["kind"];
  dataset: Dataset | undefined;
  target: Tiers;
  hold: Memory["hold"];
}

/** One run, during one invocation. */
export class Context {
  readonly config: Config;
  readonly memory: Memory;
  readonly collector: CollectorClient;
  /** A plan's target, which is reported and never stored. */
  preview: Basis | undefined;
  /** Set by a step that cannot go on before this time. */
  resumeAtMs: number | undefined;
  private subrequests = 0;
  private bindingCalls = 0;
  private client: CloudflareClient | undefined;

  constructor(
    readonly state: State,
    readonly run: RunState,
    /** Aborted when an operator's change must not wait for the collector. */
    readonly interrupt: AbortSignal,
  ) {
    this.config = state.ports.config;
    this.memory = state.memory;
    this.collector = new CollectorClient((url, init) => {
      this.subrequests++;
      this.bindingCalls++;
      return state.ports.collector(url, init);
    }, interrupt);
  }

  get now(): number {
    return this.state.ports.now();
  }

  get isPlan(): boolean {
    return this.run.trigger === "plan";
  }

  get isDry(): boolean {
    return this.isPlan || Boolean(this.state.ports.settings.readOnly);
  }

  get canStep(): boolean {
    return (
      this.subrequests + STEP_SUBREQUESTS <= MAX_SUBREQUESTS && this.resumeAtMs === undefined && !this.interrupt.aborted
    );
  }

  get canCallCollector(): boolean {
    return this.canStep && this.bindingCalls < MAX_BINDING_CALLS;
  }

  get api(): CloudflareClient {
    const { settings, fetch, now } = this.state.ports;
    const { apiToken, accountId, apiBaseUrl } = settings;
    if (!apiToken || !accountId) throw new RunFailure(missingSecrets(settings));
    this.client ??= new CloudflareClient(
      { apiToken, accountId, apiBaseUrl },
      {
        fetch,
        now,
        onRequest: () => {
          this.subrequests++;
          spend(this.memory.ledgers.requests, REQUESTS, 1, now());
        },
        onAllowance: ({ remaining, resetMs }) => {
          this.memory.scarceUntilMs = remaining < SCARCE_REQUESTS ? now() + resetMs : undefined;
        },
      },
    );
    return this.client;
  }

  log(event: string, details: Record<string, unknown> = {}): void {
    this.state.ports.log({ event, run: this.run.id, ...details });
  }
}
