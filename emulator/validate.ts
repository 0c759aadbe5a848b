import type * as z from "zod";
import { badRequest } from "./errors.ts";

/** The input as the schema reads it, or a 400 that points at the first thing wrong. */
export function validated<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const parsed = schema.safeParse(input);
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  const pointer = `/${issue?.path.join("/") ?? ""}`;
  throw badRequest(`invalid value at ${pointer}: ${issue?.message}`, pointer);
}
