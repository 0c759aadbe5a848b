import { checkFormat } from "../shared/store/store.ts";
import { MINUTE_MS } from "../shared/time.ts";
import { createRoutes } from "./api/routes.ts";
import { collectSlice } from "./collect.ts";
import { approveHeldCopy } from "./feeds/refresh.ts";
import { readSetup, type Setup } from "./feeds/setup.ts";
import { STORE_FORMAT } from "./keys.ts";
import type { Ports } from "./ports.ts";
import { loadPublication, type Publication } from "./snapshot/publication.ts";
import { publish } from "./snapshot/publish.ts";

/** Three missed crons. */
const CRON_STOPPED_MS = 46 * MINUTE_MS;

interface Waiter {
  resolve(publication: Publication): void;
  reject(error: unknown): void;
}

/** Decides when to collect, and keeps writers apart. Readers take no lock, because each read is synchronous. */
export class CollectorService {
  private readonly setup: Promise<Setup>;
  private readonly routes: ReturnType<typeof createRoutes>;
  private lastWriter: Promise<unknown> = Promise.resolve();
  /** Those who wait for the collection under way, which may end in a later invocation. */
  private readonly waiters: Waiter[] = [];

  constructor(private readonly ports: Ports) {
    checkFormat(ports.store, STORE_FORMAT);
    this.setup = readSetup(ports.config, ports.secrets);
    this.routes = createRoutes(ports, {
      setup: this.setup,
      collectIfNeeded: () => this.collectIfNeeded(),
      approve: (name) => this.approve(name),
    });
  }

  async fetch(request: Request): Promise<Response> {
    return this.routes.fetch(request);
  }

  /** Starts a collection, or joins the one under way. When it ends, gives the reason that there is no snapshot, if so. */
  async collect(): Promise<string | null> {
    return (await this.run()).problem;
  }

  alarm(): Promise<void> {
    return this.advance();
  }

  private run(): Promise<Publication> {
    return new Promise((resolve, reject) => {
      if (this.waiters.push({ resolve, reject }) === 1) this.advance().catch(reject);
    });
  }

  private advance(): Promise<void> {
    return this.exclusively(async () => {
      try {
        const publication = await collectSlice(this.ports, await this.setup);
        if (publication) for (const waiter of this.waiters.splice(0)) waiter.resolve(publication);
        else await this.ports.setAlarm(this.ports.now());
      } catch (error) {
        for (const waiter of this.waiters.splice(0)) waiter.reject(error);
        throw error;
      }
    });
  }

  private async collectIfNeeded(): Promise<void> {
    const { id } = await this.setup;
    const last = loadPublication(this.ports.store);
    if (!last.current || last.setupId !== id || this.ports.now() - last.collectedMs > CRON_STOPPED_MS) await this.run();
  }

  private approve(name: string): Promise<void> {
    return this.exclusively(async () => {
      const setup = await this.setup;
      approveHeldCopy(this.ports, setup, name);
      await publish(this.ports, setup);
    });
  }

  private exclusively(write: () => Promise<void>): Promise<void> {
    const done = this.lastWriter.then(write);
    this.lastWriter = done.catch(() => {});
    return done;
  }
}
