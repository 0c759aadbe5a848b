import { DurableObject } from "cloudflare:workers";
import content from "../portcullis.config.jsonc";
import { parseConfig } from "../shared/config/parse.ts";
import { SqlStore } from "../shared/store/sql-store.ts";
import { errorMessage } from "../shared/text.ts";
import { errorReply } from "./api/errors.ts";
import { CollectorService } from "./service.ts";

export interface Env {
  COLLECTOR: DurableObjectNamespace<Collector>;
}

export class Collector extends DurableObject<Env> {
  private started: CollectorService | undefined;

  override async fetch(request: Request): Promise<Response> {
    try {
      return await this.service().fetch(request);
    } catch (error) {
      return errorReply(500, "cannot_start", errorMessage(error));
    }
  }

  override alarm(): Promise<void> {
    return this.service().alarm();
  }

  collect(): Promise<string | null> {
    return this.service().collect();
  }

  /** Not in the constructor, where a bad config or a newer storage format would be an error with no explanation. */
  private service(): CollectorService {
    const { storage } = this.ctx;
    this.started ??= new CollectorService({
      config: parseConfig(content),
      store: new SqlStore(storage.sql),
      secrets: Object.fromEntries(Object.entries(this.env).filter(([, value]) => typeof value === "string")),
      fetch: (url, init) => fetch(url, init),
      now: () => Date.now(),
      setAlarm: (atMs) => storage.setAlarm(atMs),
      log: (event) => console.log(JSON.stringify(event)),
    });
    return this.started;
  }
}
