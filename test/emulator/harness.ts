import { onTestFinished } from "vitest";
import { createEmulator, serveEmulator } from "../../emulator/index.ts";
import { sdk } from "../contract/account.ts";

export { PHASE, refusal } from "../contract/account.ts";
export const OPERATION_MS = 1_000;
export const ZONE = "example.com";

export function addresses(count, first = 0) {
  return Array.from({ length: count }, (_, index) => first + index).map(
    (n) => `45.${n >> 16}.${(n >> 8) & 255}.${n & 255}`,
  );
}

/** A served emulator on a virtual clock, and the real SDK pointed at it. */
export async function start(options = {}) {
  const clock = { ms: Date.UTC(2026, 0, 1) };
  const emulator = createEmulator({ now: () => clock.ms, operationMs: OPERATION_MS, ...options });
  const { url, close } = await serveEmulator(emulator);
  onTestFinished(close);
  const client = sdk(url, emulator.token);
  const account_id = emulator.accountId;
  const { lists } = client.rules;
  const poll = ({ operation_id }) => lists.bulkOperations.get(operation_id, { account_id });

  async function finish(write) {
    const accepted = await write;
    clock.ms += OPERATION_MS;
    return poll(accepted);
  }

  function list(items = [], name = "threats") {
    const { id } = emulator.dashboard.createList({ name, items });
    const body = (ips) => ({ account_id, body: ips.map((ip) => ({ ip })) });
    return {
      id,
      post: (ips) => lists.items.create(id, body(ips)),
      put: (ips) => lists.items.update(id, body(ips)),
      remove: (ids) => lists.items.delete(id, { account_id, items: ids.map((itemId) => ({ id: itemId })) }),
      page: (query = {}) => lists.items.list(id, { account_id, ...query }),
      summary: () => lists.get(id, { account_id }),
      destroy: () => lists.delete(id, { account_id }),
      held: () => emulator.account().lists[name],
    };
  }

  async function ruleset(phase = "http_request_firewall_custom") {
    const zone_id = (await client.zones.list()).result[0].id;
    const { id } = await client.rulesets.create({ zone_id, kind: "zone", name: "default", phase });
    const rule = { action: "block", expression: "true" };
    return {
      zone_id,
      add: (fields = {}) => client.rulesets.rules.create(id, { zone_id, ...rule, ...fields }),
      edit: (ruleId, fields) => client.rulesets.rules.edit(ruleId, { zone_id, ruleset_id: id, ...fields }),
      remove: (ruleId) => client.rulesets.rules.delete(ruleId, { zone_id, ruleset_id: id }),
      read: () => client.rulesets.phases.get(phase, { zone_id }),
    };
  }

  const as = (token) => sdk(url, token);
  return { emulator, dashboard: emulator.dashboard, clock, url, client, account_id, as, poll, finish, list, ruleset };
}
