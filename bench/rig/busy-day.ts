// A day on which the feed changes before every run, and bans arrive one by one.
import { DAY_MS } from "../../shared/time.ts";
import { type Days, randomEntry, readScores, type Scores, writeScores } from "./feeds.ts";
import { seededWords } from "./numbers.ts";
import { RUN_INTERVAL_MS, RUNS_A_DAY, type Site } from "./site.ts";

const LASTING_BANS = 200;

export interface BusyDay {
  /** Bans of ten minutes, as fail2ban makes, beside the 200 that outlast the day. */
  shortBans: number;
  /** Called after each cron's run, and once for the run that fills the lists before the day begins. */
  afterRun?(scores: Scores, lastingBans: number): void;
}

/** Today's feed turns into tomorrow's, a 48th of the differences at a time. */
function* halfHourlyFeeds({ today, tomorrow }: Days): Generator<Scores> {
  const [scores, last] = [readScores(today), readScores(tomorrow)];
  const word = seededWords(1);
  const changes = [...new Set([...scores.keys(), ...last.keys()])]
    .filter((entry) => scores.get(entry) !== last.get(entry))
    .map((entry) => ({ entry, score: last.get(entry), run: 1 + (word() % RUNS_A_DAY) }));
  for (let run = 0; run <= RUNS_A_DAY; run++) {
    for (const { entry, score } of changes.filter((change) => change.run === run)) {
      if (score === undefined) scores.delete(entry);
      else scores.set(entry, score);
    }
    yield scores;
  }
}

/** Afterwards the site's counts are those of the day alone. */
export async function playBusyDay(site: Site, days: Days, { shortBans, afterRun }: BusyDay): Promise<void> {
  const { clock } = site.account;
  const startMs = clock.nowMs;
  const word = seededWords(2);
  const bans = Array.from({ length: LASTING_BANS + shortBans }, (_, index) => ({
    atMs: startMs + (word() % DAY_MS),
    ip: randomEntry(word),
    isLasting: index < LASTING_BANS,
  })).sort((a, b) => a.atMs - b.atMs);
  // The account's clock follows the Worker's. Set ahead, it would make each operation seem to take until then.
  const passTime = (atMs: number): Promise<void> => site.control("enforcer", "", { atMs });

  let lastingBans = 0;
  let cronMs = startMs;
  for (const scores of halfHourlyFeeds(days)) {
    for (const { atMs, ip, isLasting } of bans.splice(0, bans.findLastIndex(({ atMs }) => atMs <= cronMs) + 1)) {
      await passTime(atMs);
      await site.call("/api/bans", { ip, for: isLasting ? "2d" : "10m" });
      if (isLasting) lastingBans++;
    }
    await passTime(cronMs);
    // The collector's cron fires twice as often as the enforcer's. At the quarter hours no feed is due.
    if (cronMs > startMs) await site.control("collector", "cron", { atMs: cronMs - RUN_INTERVAL_MS / 2 });
    site.setFeed(writeScores(scores));
    await site.control("collector", "cron", { atMs: cronMs });
    await site.control("enforcer", "cron");
    const { rows, bans: inForce } = await site.receipt();
    if (inForce < lastingBans || rows.read !== scores.size) throw new Error("A run missed a ban or the latest feed");
    if (cronMs === startMs) site.resetCounts();
    afterRun?.(scores, lastingBans);
    cronMs += RUN_INTERVAL_MS;
  }
}
