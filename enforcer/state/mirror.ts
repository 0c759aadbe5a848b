// A copy in KV of all that only an operator could give us again, in case the Durable Object loses its storage.

import type { Control } from "./desk.ts";
import { FORMAT_VERSION, KV_KEYS } from "./keys.ts";
import { getKvJson } from "./kv-json.ts";
import type { Override } from "./overrides.ts";
import type { State } from "./state.ts";

interface Mirror extends Control {
  version: number;
  overrides: Override[];
  /** Those that may hold rules of ours, so that one taken out of the config is still cleaned. */
  zones: string[];
}

export function zonesWithRules({ memory }: State): string[] {
  return memory.account.zones.filter(({ role }) => role !== "watched").map(({ name }) => name);
}

export function writeMirror(state: State): string {
  const { pause, pin, uninstalled } = state.desk.now;
  const mirror: Mirror = {
    version: FORMAT_VERSION,
    pause,
    pin,
    uninstalled,
    overrides: state.overrides.all,
    zones: zonesWithRules(state),
  };
  return JSON.stringify(mirror);
}

/** Once in the life of the storage. Throws if KV cannot say whether there is a copy. */
export async function restoreFromMirror(state: State): Promise<void> {
  const { desk, memory, ports } = state;
  if (desk.now.restored) return;
  const mirror = await getKvJson<Mirror>(ports.kv, KV_KEYS.operatorState);
  // Another request may have done it while this one waited.
  if (desk.now.restored) return;
  if (mirror && mirror.version !== FORMAT_VERSION)
    throw new Error(`${KV_KEYS.operatorState} was written by a newer release`);
  if (mirror) {
    const { pause, pin, uninstalled } = mirror;
    for (const override of mirror.overrides) state.overrides.add(override);
    desk.change(true, { pause, pin, uninstalled });
    if (!memory.surveyedWith)
      memory.account.zones = mirror.zones.map((name) => ({
        id: null,
        name,
        role: "leaving",
        inherited: true,
        plan: null,
        rulesets: {},
      }));
    memory.established = true;
    state.save();
    ports.log({ event: "state_restored", overrides: mirror.overrides.length });
  }
  desk.note({ restored: true });
}
