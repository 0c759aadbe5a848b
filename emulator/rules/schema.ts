import * as z from "zod";

export const CUSTOM_PHASE = "http_request_firewall_custom";
export const RATE_LIMIT_PHASE = "http_ratelimit";
/** In the order they run. */
export const PHASES = [CUSTOM_PHASE, RATE_LIMIT_PHASE] as const;
export type Phase = (typeof PHASES)[number];

const CHALLENGES = ["managed_challenge", "js_challenge", "challenge"] as const;

export const ruleSchema = z.strictObject({
  action: z.enum(["block", ...CHALLENGES, "skip", "log"]),
  expression: z.string(),
  description: z.string().optional(),
  enabled: z.boolean().default(true),
  ref: z.string().min(1).optional(),
  action_parameters: z
    .looseObject({ ruleset: z.literal("current").optional(), phases: z.array(z.string()).optional() })
    .optional(),
  ratelimit: z
    .strictObject({
      characteristics: z.array(z.string()),
      period: z.number(),
      requests_per_period: z.int().min(1),
      mitigation_timeout: z.number().default(0),
      requests_to_origin: z.boolean().optional(),
      counting_expression: z.string().optional(),
    })
    .optional(),
  logging: z.object({ enabled: z.boolean() }).optional(),
});

export const positionSchema = z.union([
  z.strictObject({ before: z.string() }),
  z.strictObject({ after: z.string() }),
  z.strictObject({ index: z.int() }),
]);

export type RuleInput = z.input<typeof ruleSchema>;
export type RuleDefinition = z.output<typeof ruleSchema>;
export type Position = z.output<typeof positionSchema>;

/** Never changed in place: an edit makes a new object, which lets the parsed expression be cached on it. */
export interface Rule extends RuleDefinition {
  id: string;
  ref: string;
  version: string;
  last_updated: string;
}

export interface Ruleset {
  id: string;
  name: string;
  description?: string;
  kind: "zone";
  phase: Phase;
  version: string;
  last_updated: string;
  rules: Rule[];
}

export function isChallenge(action: string): boolean {
  return CHALLENGES.some((challenge) => challenge === action);
}
