// npm run simulate -- [--seed N] [--count N] [--jobs N]
import { fork } from "node:child_process";
import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { Command, InvalidArgumentError } from "commander";
import { simulate } from "./history.ts";

const DEFAULT_COUNT = 10_000;
const PROGRESS_EVERY = 500;

function positive(text) {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError("Give a whole number from 1.");
  return Number(text);
}

/** Hands out one seed at a time, so that no core waits for another. */
async function share(first, count, jobs, onResult) {
  let next = first;
  const work = (resolve, reject) => {
    const child = fork(fileURLToPath(import.meta.url));
    let seed = 0;
    child.on("message", (result) => {
      if (result !== "ready") onResult(result);
      seed = next < first + count ? next++ : 0;
      if (seed) child.send(seed);
      else child.disconnect();
    });
    child.on("exit", (code) => (code === 0 ? resolve() : reject(new Error(`A process died at seed ${seed}`))));
  };
  await Promise.all(Array.from({ length: Math.min(jobs, count) }, () => new Promise(work)));
}

async function main() {
  const options = new Command("npm run simulate --")
    .description("Runs the enforcer through random histories of faults, and checks its six promises")
    .option("--seed <n>", "the first seed; alone, replays that history with a trace", positive)
    .option("--count <n>", `how many histories (default: ${DEFAULT_COUNT})`, positive)
    .option("--jobs <n>", "how many processes", positive, availableParallelism())
    .parse()
    .opts();
  const totals = { histories: 0, calls: 0, failures: 0 };
  const summary = () => `${totals.histories} histories, ${totals.calls} API calls, ${totals.failures} failed`;
  const record = ({ failure, calls }) => {
    totals.histories++;
    totals.calls += calls;
    if (failure) {
      totals.failures++;
      console.log(failure);
    }
    if (totals.histories % PROGRESS_EVERY === 0) console.error(`So far: ${summary()}`);
  };
  if (options.seed && !options.count) record(await simulate(options.seed, console.log));
  else await share(options.seed ?? 1, options.count ?? DEFAULT_COUNT, options.jobs, record);
  console.log(summary());
  process.exitCode = totals.failures > 0 ? 1 : 0;
}

if (process.send) {
  process.on("message", async (seed) => process.send(await simulate(seed)));
  process.send("ready");
} else await main();
