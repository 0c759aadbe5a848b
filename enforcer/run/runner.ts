// One run, as a loop of small steps: read, survey, decide, apply, report. It can stop after any and go on later.
import { errorMessage } from "../../shared/text.ts";
import { MINUTE_MS, SECOND_MS } from "../../shared/time.ts";
import { internalError, kvFailed } from "../report/problems.ts";
import type { RunRequest, RunState } from "../state/memory.ts";
import { restoreFromMirror } from "../state/mirror.ts";
import type { State } from "../state/state.ts";
import { apply, takeUrgentStep } from "./apply.ts";
import { Context, RunFailure } from "./context.ts";
import { decide, noteDeskSeen } from "./decide.ts";
import { countGapsOfReplan } from "./gaps.ts";
import { forgetOldLessons } from "./lessons.ts";
import { doubtOperation } from "./list-writes.ts";
import { publishChanges } from "./publish.ts";
import { read } from "./read.ts";
import { report } from "./report.ts";
import { survey, surveySettings } from "./survey.ts";

/** What a run saw of the account before a longer break is not relied on after it. */
const STALE_AFTER_MS = 10 * MINUTE_MS;
/** A release that a deletion can make needs no rule edits, so it is given this long to get to one. */
const RELEASE_PATIENCE_MS = 2 * SECOND_MS;
/** Steps that spend no request are few. This many in one invocation can only be a bug. */
const MAX_STEPS = 2000;

export function beginRun(state: State, request: RunRequest): RunState {
  const { memory, ports } = state;
  const full = request.full || memory.surveyedWith !== surveySettings(ports) || memory.lastRun === undefined;
  const nowMs = ports.now();
  for (const zone of memory.account.zones) zone.fault = undefined;
  forgetOldLessons(memory.account, request, nowMs);
  if (request.trigger !== "plan") noteDeskSeen(state);
  if (request.trigger !== "plan" && full) memory.fullRunAtMs = nowMs;
  ports.log({ event: "run_started", run: request.id, trigger: request.trigger, full });
  return {
    ...request,
    full,
    phase: full ? "read" : "survey",
    startedAtMs: nowMs,
    touchedAtMs: nowMs,
    reading: { stage: "probe", page: 1 },
    retries: 0,
    attempts: {},
    writes: 0,
    itemChanges: 0,
    gaps: 0,
    ruleChanges: [],
  };
}

/** Takes steps until the run ends or the invocation's subrequests do. Returns when to go on, if it has not ended. */
export async function advanceRun(state: State, run: RunState, interrupt: AbortSignal): Promise<number | undefined> {
  const { memory } = state;
  const context = new Context(state, run, interrupt);
  if (run.phase !== "read" && !run.failure && context.now - run.touchedAtMs > STALE_AFTER_MS) {
    Object.assign(run, { phase: "survey", listsSeen: false, scan: undefined });
  }
  // A plan's target is not stored, so it is made again.
  if (context.isPlan && run.phase === "report") run.phase = "decide";
  if (memory.operation?.id === null) doubtOperation(context);

  for (let steps = 0; memory.run && context.canStep; steps++) {
    run.touchedAtMs = context.now;
    try {
      if (steps === MAX_STEPS) throw new Error(`the run took ${MAX_STEPS} steps without ending`);
      await step(context);
    } catch (error) {
      fail(context, error);
    }
  }
  state.save();
  return memory.run ? (context.resumeAtMs ?? context.now) : undefined;
}

async function step(context: Context): Promise<void> {
  const { run, state, memory } = context;
  if (!run.failure) {
    await restoreFromMirror(state).catch((error: unknown) => {
      throw new RunFailure(kvFailed(errorMessage(error)));
    });
  }
  state.overrides.expire(context.now);
  if (!context.isDry) await publishChanges(state);
  // Reading the collector, fifty zones or a huge list takes too long for a pause or a release to wait.
  const hasWaited = run.touchedAtMs - run.startedAtMs > RELEASE_PATIENCE_MS || run.scan !== undefined;
  const isOwed = state.desk.now.urgency !== memory.decision?.urgency;
  const isWaiting = run.phase === "read" ? isOwed : run.phase === "survey" && hasWaited;
  const { pause } = state.desk.now;
  if ((isWaiting || pause.all || pause.zones.length > 0) && (await takeUrgentStep(context))) return;
  const layout = memory.decision?.layout;
  await { read, survey, decide, apply, report }[run.phase](context);
  if (run.writes > 0 && memory.decision?.layout !== layout) countGapsOfReplan(context);
}

/** A failed run still decides, so that guard() and the exports follow, and still pauses and releases if it can. */
function fail(context: Context, error: unknown): void {
  const { run } = context;
  const isKnown = error instanceof RunFailure;
  if (!isKnown)
    context.log("internal_error", {
      cause: errorMessage(error),
      stack: error instanceof Error ? error.stack : undefined,
    });
  if (run.phase === "report") {
    // Resumed, it would fail the same way, and keep every later run waiting.
    context.memory.run = undefined;
    context.state.save();
    throw error;
  }
  const problem = isKnown ? error.problem : internalError(errorMessage(error));
  const wasFailing = run.failure !== undefined;
  const losesApi = ["missing_secret", "bad_token", "api_rate_limited"].includes(problem.code);
  // What stops even the releases must be told, and decides when to try again.
  if (losesApi && run.failure && run.failure.code !== problem.code)
    Object.assign(run, { failure: problem, listFailure: run.failure });
  run.failure ??= problem;
  run.apiLost = wasFailing || losesApi;
  if (!isKnown) run.phase = wasFailing || context.isDry ? "report" : "apply";
}
