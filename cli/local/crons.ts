import { MINUTE_MS } from "../../shared/time.ts";

/** What the Workers' own files use. Any other schedule is approximated by it. */
const FALLBACK_MINUTES = 30;

/** The time between firings of a schedule of the form "every N minutes". */
function cronIntervalMs(cron: string): number {
  const minutes = /^\*\/([1-9]\d?) \* \* \* \*$/.exec(cron)?.[1];
  return Number(minutes ?? FALLBACK_MINUTES) * MINUTE_MS;
}

/** Returns a function that stops the timers. */
export function repeatCrons(crons: string[], fire: () => void): () => void {
  const timers = crons.map((cron) => setInterval(fire, cronIntervalMs(cron)));
  return () => timers.forEach(clearInterval);
}
