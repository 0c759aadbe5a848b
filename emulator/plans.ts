/** From lowest to highest. */
export const PLANS = ["free", "pro", "business", "enterprise"] as const;
export type Plan = (typeof PLANS)[number];

export interface Quota {
  lists: number;
  /** Over all custom lists of the account. */
  items: number;
}

export const LIST_QUOTAS: Record<Plan, Quota> = {
  free: { lists: 1, items: 10_000 },
  pro: { lists: 10, items: 10_000 },
  business: { lists: 10, items: 10_000 },
  enterprise: { lists: 1_000, items: 500_000 },
};

interface ZoneLimits {
  customRules: number;
  rateLimitRules: number;
  maxPeriodSeconds: number;
  maxTimeoutSeconds: number;
}

export const ZONE_LIMITS: Record<Plan, ZoneLimits> = {
  free: { customRules: 5, rateLimitRules: 1, maxPeriodSeconds: 10, maxTimeoutSeconds: 10 },
  pro: { customRules: 20, rateLimitRules: 2, maxPeriodSeconds: 60, maxTimeoutSeconds: 3_600 },
  business: { customRules: 100, rateLimitRules: 5, maxPeriodSeconds: 600, maxTimeoutSeconds: 86_400 },
  enterprise: { customRules: 1_000, rateLimitRules: 100, maxPeriodSeconds: 65_535, maxTimeoutSeconds: 86_400 },
};

export function isAtLeast(plan: Plan, other: Plan): boolean {
  return PLANS.indexOf(plan) >= PLANS.indexOf(other);
}

export function checkedPlan(plan: Plan): Plan {
  if (!PLANS.includes(plan)) throw new Error(`There is no plan "${plan}". Use one of: ${PLANS.join(", ")}.`);
  return plan;
}
