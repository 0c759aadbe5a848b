// The emulated account at one moment: what each zone's edge does with each address, and whose lists and rules exist.
import { ACTIONS } from "./model.ts";

export function look({ world: { emulator }, model, universe, theirRuleIds }) {
  const { lists, rules } = emulator.account();
  const edge = {};
  for (const zone of Object.keys(model.plans)) {
    edge[zone] = new Map(universe.ips.map((ip) => [ip, ACTIONS.indexOf(emulator.edge({ ip, zone }).action)]));
  }
  const isTheirs = ({ id }) => theirRuleIds.has(id);
  const entries = Object.entries(lists);
  return {
    edge,
    lists: Object.fromEntries(entries.filter(([name]) => !model.otherLists.has(name))),
    rules: rules.filter((rule) => !isTheirs(rule)),
    theirs: { lists: entries.filter(([name]) => model.otherLists.has(name)), rules: rules.filter(isTheirs) },
  };
}

/** The prefixes written into a rule: those that it enforces, and those that it excepts. */
export function membersOf(rule) {
  const members = (pattern) => pattern.exec(rule?.expression ?? "")?.[1].split(" ") ?? [];
  return { inline: members(/^ip\.src in \{(.*?)\}/), excepted: members(/not \(ip\.src in \{(.*?)\}/) };
}

/** Each zone and address whose verdict differs. */
export function* differences(before, after) {
  for (const [zone, verdicts] of Object.entries(after.edge)) {
    for (const [ip, now] of verdicts) {
      const was = before.edge[zone].get(ip);
      if (was !== now) yield { zone, ip, was, now };
    }
  }
}

export function itemCount(view) {
  return Object.values(view.lists).reduce((count, items) => count + items.length, 0);
}
