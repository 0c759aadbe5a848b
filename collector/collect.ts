import { getJson, putJson } from "../shared/store/store.ts";
import { MINUTE_MS } from "../shared/time.ts";
import { forgetOtherFeeds, loadRecord } from "./feeds/record.ts";
import { recordInterruption, refreshFeed } from "./feeds/refresh.ts";
import { nextAttemptMs } from "./feeds/schedule.ts";
import type { Setup } from "./feeds/setup.ts";
import { MAX_REQUESTS_PER_FEED } from "./fetch/download.ts";
import { KEYS } from "./keys.ts";
import type { Ports } from "./ports.ts";
import type { Publication } from "./snapshot/publication.ts";
import { publish } from "./snapshot/publish.ts";

/** Workers Free allows an invocation 50, and each redirect counts. */
const MAX_SUBREQUESTS = 45;
/** With one more feed's longest timeout, this stays well inside an alarm's 15 minutes. */
const MAX_SLICE_MS = 4 * MINUTE_MS;

interface Progress {
  setupId: string;
  waiting: string[];
  /** Still set at the next start if this feed took the Worker down, so that it cannot stop the others twice. */
  reading: string | null;
}

/** One invocation's share of a collection: fetches the feeds that are due, then publishes. Undefined if more is left. */
export async function collectSlice(ports: Ports, setup: Setup): Promise<Publication | undefined> {
  const { store } = ports;
  const startedMs = ports.now();
  const waiting = feedsToFetch(ports, setup);
  const saveProgress = (reading: string | null): void =>
    putJson(store, KEYS.progress, { setupId: setup.id, waiting: [...waiting], reading } satisfies Progress);

  let subrequests = 0;
  const fetch: Ports["fetch"] = (url, init) => {
    subrequests++;
    return ports.fetch(url, init);
  };
  for (const feed of setup.feeds.filter(({ key }) => waiting.has(key))) {
    if (subrequests + MAX_REQUESTS_PER_FEED > MAX_SUBREQUESTS || ports.now() - startedMs > MAX_SLICE_MS) {
      saveProgress(null);
      return undefined;
    }
    waiting.delete(feed.key);
    saveProgress(feed.key);
    await refreshFeed({ ...ports, fetch }, setup, feed);
  }
  store.delete(KEYS.progress);
  return publish(ports, setup);
}

function feedsToFetch(ports: Ports, setup: Setup): Set<string> {
  const { store } = ports;
  const progress = getJson<Progress>(store, KEYS.progress);
  if (progress?.setupId === setup.id) {
    const interrupted = setup.feeds.find(({ key }) => key === progress.reading);
    if (interrupted) recordInterruption(ports, interrupted);
    return new Set(progress.waiting);
  }
  forgetOtherFeeds(store, setup.feeds);
  const due = setup.feeds.filter((feed) => nextAttemptMs(feed, loadRecord(store, feed)) <= ports.now());
  return new Set(due.map(({ key }) => key));
}
