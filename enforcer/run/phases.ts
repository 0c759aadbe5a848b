// The table of phases: which room works in each, what it is given, and what follows.
import { fingerprint } from "../../shared/hash.ts";
import { readCollector } from "../intake/read.ts";
import { DONE, type Outcome, type Turn } from "../stage.ts";
import type { State } from "../state.ts";
import { apply, applyUrgent } from "../waf/apply.ts";
import type { Session } from "../waf/session.ts";
import { survey } from "../waf/survey.ts";
import { decide } from "./decide.ts";
import { finish } from "./finish.ts";
import type { Phase, RunsRecord } from "./record.ts";
import { tryAnalytics } from "./traffic.ts";

export interface Work {
  state: State;
  runs: RunsRecord;
  turn: Turn;
  session: Session;
}

interface PhaseRow {
  /** One step of the stage. */
  step(work: Work): Outcome | Promise<Outcome>;
  /** What follows when it is done. The last phase ends the run. */
  next?: Phase;
  /** A dry run passes it by. */
  writes?: true;
}

export const PHASES: Record<Phase, PhaseRow> = {
  /** What do the feeds say? A quick run starts after this. */
  intake: { step: ({ state, turn }) => readCollector(state.intake, turn), next: "observe" },
  /** What is at Cloudflare? */
  observe: { step: observe, next: "decide" },
  /** What should be enforced (policy/), and what fits where (placement/)? */
  decide: { step: ({ state, runs, turn }) => decide(state, runs, turn), next: "apply" },
  /** Which write is safe next (plan/)? It is made (waf/), and the question is asked again. */
  apply: { step: write, next: "report", writes: true },
  /** What is true now (report/), and what does KV get (publish/)? */
  report: { step: ({ state, runs, turn }) => tryAnalytics(state, turn).then(() => finish(state, runs, turn)) },
};

/** Where the outcomes that go back lead. */
export const GOES_BACK_TO = { "observe again": "observe", "plan again": "decide" } as const satisfies Record<
  string,
  Phase
>;

async function observe({ state, turn, session }: Work): Promise<Outcome> {
  const { controls } = state.operator;
  const { uninstalled, established } = controls.asked;
  const outcome = await survey(session, { uninstalled, isStateLost: state.policy.hold?.kind === "state_lost" });
  const { progress, account } = state.waf.record;
  // With no list of ours at Cloudflare, there was no earlier enforcer whose allows could have been lost.
  const isFirst = !established && progress.listsSeen && Object.keys(account.lists).length === 0;
  if (isFirst && !turn.isDry) controls.note({ established: true });
  return outcome;
}

function write(work: Work): Outcome | Promise<Outcome> {
  const { state, turn, session } = work;
  const { decision } = state.policy;
  const { established, urgency } = state.operator.controls.asked;
  if (turn.run.failure || !decision || !established) return writeUrgent(work);
  if (!state.waf.record.progress.listsSeen) return { kind: "observe again" };
  const { goal } = state;
  // Bans wait for the run that they asked for, which is what gathers a burst into a few writes.
  if (decision.urgency !== urgency || decision.layout !== fingerprint(goal.layout)) return { kind: "plan again" };
  return apply(session, state.asked, { ...goal, isRollback: decision.source === "rollback" });
}

/** One pause or release, in whatever phase. "done" when none is due. */
export function writeUrgent({ state, session, turn }: Work): Outcome | Promise<Outcome> {
  const { established, urgency } = state.operator.controls.asked;
  // With its state lost, the enforcer does only what an operator has since asked of it.
  if (!established && urgency === 0) return DONE;
  return applyUrgent(session, state.asked, established && turn.run.failure ? state.layout : undefined);
}
