import * as z from "zod";
import { policyExpression } from "../policy/expression.ts";
import { POLICY_ACTIONS } from "../policy/model.ts";
import { PRESET_NAMES, PRESETS } from "../policy/presets.ts";
import { sizeOf } from "../policy/syntax.ts";
import { formatCount } from "../text.ts";
import { countryCode } from "./countries.ts";
import { asNumber, hostName, methodName, nameOrObject, oneOf } from "./fields.ts";
import { pathPattern } from "./path-pattern.ts";
import { didYouMean } from "./suggest.ts";

/** What a rule has left beside the exemption for certificates. */
const MAX_POLICY_CHARS = 3500;

const presetName = oneOf(PRESET_NAMES, "a preset");

export const presetChoiceSchema = z
  .strictObject({
    name: presetName,
    without: z.array(z.string()).default([]).describe("Lines to drop. `portcullis policies` shows their names"),
  })
  .superRefine(({ name, without }, context) => {
    const lines = Object.keys(PRESETS[name]);
    for (const [index, line] of without.entries()) {
      if (lines.includes(line)) continue;
      const advice = didYouMean(line.replace(`${name}/`, ""), lines) || ` It has ${lines.join(", ")}`;
      context.addIssue({
        code: "custom",
        path: ["without", index],
        message: `${name} has no line "${line}".${advice}`,
      });
    }
  });

export const presetList = z.array(nameOrObject(presetName, presetChoiceSchema)).superRefine((choices, context) => {
  const names = choices.map(({ name }) => name);
  const refuse = (message: string): void => context.addIssue({ code: "custom", message });
  for (const name of new Set(names.filter((name, index) => names.indexOf(name) !== index))) {
    const [first, ...others] = choices.filter((choice) => choice.name === name).map(({ without }) => without.join());
    if (others.some((other) => other !== first)) refuse(`"${name}" is given twice, with different lines. Keep one`);
  }
  for (const other of ["not-wordpress", "not-php"] as const) {
    if (names.includes("wordpress") && names.includes(other)) {
      refuse(`"${other}" would block the site that "wordpress" is for. Keep one, or give each zone its own "presets"`);
    }
  }
});

function someOf<Item extends z.ZodType>(item: Item, most: number): z.ZodOptional<z.ZodArray<Item>> {
  return z
    .array(item)
    .min(1, { error: "is empty, so nothing would match. Fill it or leave it out" })
    .max(most)
    .optional();
}

export const methodList = someOf(methodName, 20);
export const zoneList = someOf(hostName, 200);

export const policySchema = z
  .strictObject({
    name: z
      .string()
      .trim()
      .regex(/^[A-Za-z0-9][\w .-]{0,47}$/, { error: "expected up to 48 letters, digits, spaces, dots and hyphens" })
      .describe("Names the policy in receipts and counts"),
    paths: someOf(pathPattern, 100).describe("Whole paths, in any letter case. * stands for any text"),
    methods: methodList.describe("HTTP methods"),
    countries: someOf(countryCode, 300).describe("Two-letter codes; T1 is Tor. Verified bots pass"),
    asns: someOf(asNumber, 1000).describe("Networks, by AS number. Verified bots pass"),
    asnFeeds: someOf(z.string().trim(), 20).describe("Names from networkFeeds, whose numbers join asns"),
    listed: z.boolean().optional().describe("Only addresses that are in a tier"),
    zones: zoneList.describe("Only in these zones"),
    action: oneOf(POLICY_ACTIONS, "an action").optional().describe("Needed unless it is a trap"),
    trap: z.boolean().default(false).describe("Blocks the request, and marks its sender for learn"),
  })
  .superRefine(({ name, paths, methods, countries, asns, asnFeeds, listed, action, trap }, context) => {
    const refuse = (problem: string): void => context.addIssue({ code: "custom", message: `"${name}" ${problem}` });
    const isEveryPath = !paths || paths.some((path) => /^\*?\/?\*$/.test(path));
    const isEveryPageView = isEveryPath && (!methods || methods.includes("GET"));
    if (isEveryPageView && !countries && !asns && !asnFeeds && !listed) {
      refuse(
        `matches everything${methods ? " that a browser opens" : ""}, so it would stop every visitor. Narrow it by "paths", "countries", "asns" or "listed"`,
      );
    }
    const chars = sizeOf(policyExpression([{ id: name, action: "block", trap, paths, methods, countries }]));
    if (chars > MAX_POLICY_CHARS) {
      refuse(
        `takes ${formatCount(chars)} characters, and a rule has room for ${formatCount(MAX_POLICY_CHARS)}. Split it, or use fewer paths with a star`,
      );
    }
    if (!action && !trap) refuse('needs an "action", "block" or "challenge", or else "trap": true');
    if (action === "challenge" && trap) refuse('is a trap, and a trap blocks. Leave out "action" or "trap"');
  });

export type PresetChoice = z.output<typeof presetChoiceSchema>;
export type PolicySetting = z.output<typeof policySchema>;
