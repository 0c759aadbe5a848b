import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { APIError } from "cloudflare/core/error";
import { BaseTokens as AccountTokens } from "cloudflare/resources/accounts/tokens/tokens";
import { BaseIPs } from "cloudflare/resources/ips/ips";
import { Lists } from "cloudflare/resources/rules/lists/lists";
import { BasePhases } from "cloudflare/resources/rulesets/phases/phases";
import { BaseRules } from "cloudflare/resources/rulesets/rules";
import { BaseRulesets } from "cloudflare/resources/rulesets/rulesets";
import { BaseTokens as UserTokens } from "cloudflare/resources/user/tokens/tokens";
import { BaseZones } from "cloudflare/resources/zones/zones";
import { createClient } from "cloudflare/tree-shakable";

export const PHASE = "http_request_firewall_custom";
const MAX_POLLS = 90;

export interface Target {
  baseURL: string;
  apiToken: string;
  accountId: string;
  zoneName: string;
  pollMs: number;
}

export function sdk(baseURL: string, apiToken: string) {
  const resources = [Lists, BaseRulesets, BaseRules, BasePhases, BaseZones, UserTokens, AccountTokens, BaseIPs];
  return createClient({ resources, baseURL, apiToken, apiKey: null, apiEmail: null, maxRetries: 0 });
}

/** How the API refused a call. Throws if it did not. */
export async function refusal(call) {
  try {
    await call;
  } catch (error) {
    if (!(error instanceof APIError) || error.status === undefined) throw error;
    const [first] = error.errors;
    return { ...first, status: error.status, code: first?.code, retryAfter: error.headers.get("retry-after") };
  }
  throw new Error("The API accepted a call that it should have refused.");
}

/** One list and one disabled rule, under a name of their own, in an account that may be in real use. */
export class ContractAccount {
  readonly name = `portcullis_contract_${randomBytes(4).toString("hex")}`;
  readonly client;
  readonly account_id;
  zone_id;
  listId;
  private createdEntryPoint = false;

  constructor(readonly target: Target) {
    this.client = sdk(target.baseURL, target.apiToken);
    this.account_id = target.accountId;
  }

  get rule() {
    const description = `${this.name}: a test rule, safe to delete`;
    return { action: "block", expression: `ip.src in $${this.name}`, enabled: false, ref: this.name, description };
  }

  async setUp() {
    const { client, account_id, zone_id } = await this.findZone();
    const list = await client.rules.lists.create({ account_id, kind: "ip", name: this.name }).catch((error) => {
      if (error.errors?.[0]?.code !== 10019) throw error;
      throw new Error("The account has no list to spare, so nothing was tested. Use one with a free list slot.");
    });
    this.listId = list.id;
    const entryPoint = await this.entryPoint();
    this.createdEntryPoint = !entryPoint;
    const { id } =
      entryPoint ?? (await client.rulesets.create({ zone_id, kind: "zone", name: "default", phase: PHASE }));
    await client.rulesets.rules.create(id, { zone_id, ...this.rule });
  }

  /** Looks both up by name, because a write whose reply was lost may have landed. */
  async cleanUp() {
    if (!this.zone_id) return;
    const failures = [];
    for (const step of [() => this.removeRule(), () => this.removeList()]) {
      await this.persist(step).catch((error) => failures.push(error));
    }
    if (failures.length > 0) {
      const message = `Could not clean up. Delete the disabled rule that names $${this.name}, then that list.`;
      throw new AggregateError(failures, message);
    }
  }

  entryPoint() {
    return this.client.rulesets.phases.get(PHASE, { zone_id: this.zone_id }).catch((error) => {
      if (error.status !== 404) throw error;
    });
  }

  async finished(write) {
    const { operation_id } = await write;
    return this.persist(async () => {
      const operation = await this.client.rules.lists.bulkOperations.get(operation_id, { account_id: this.account_id });
      if (operation.status === "completed" || operation.status === "failed") return operation;
      throw new Error(`Operation ${operation_id} is still ${operation.status}.`);
    });
  }

  async items(query = {}) {
    const items = [];
    const pages = this.client.rules.lists.items.list(this.listId, { account_id: this.account_id, ...query });
    for await (const item of pages) items.push(item);
    return items;
  }

  private async findZone() {
    const { zoneName } = this.target;
    const { result } = await this.client.zones.list({ name: zoneName, account: { id: this.account_id } });
    if (!result[0]) throw new Error(`The token sees no zone named ${zoneName} in this account, so nothing was tested.`);
    this.zone_id = result[0].id;
    return this;
  }

  private async persist(attempt) {
    for (let tries = 1; ; tries++) {
      try {
        return await attempt();
      } catch (error) {
        if (tries === MAX_POLLS || error.status === 401 || error.status === 403) throw error;
        await sleep(this.target.pollMs);
      }
    }
  }

  private async removeRule() {
    const { client, zone_id } = this;
    const entryPoint = await this.entryPoint();
    if (!entryPoint) return;
    const ours = entryPoint.rules?.filter(({ description }) => description?.startsWith(this.name)) ?? [];
    for (const { id } of ours) await client.rulesets.rules.delete(id, { zone_id, ruleset_id: entryPoint.id });
    if (this.createdEntryPoint && !(await this.entryPoint()).rules?.length) {
      await client.rulesets.delete(entryPoint.id, { zone_id });
    }
  }

  private async removeList() {
    const { client, account_id } = this;
    const list = (await client.rules.lists.list({ account_id })).result.find(({ name }) => name === this.name);
    if (list) await client.rules.lists.delete(list.id, { account_id });
  }
}
