import type * as z from "zod";
import type { CollectorError } from "../../shared/collector-api.ts";
import { printable } from "../../shared/text.ts";

export class ApiError extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export function errorReply(status: number, code: string, message: string): Response {
  return Response.json({ success: false, error: { code, message } } satisfies CollectorError, { status });
}

export function parseInput<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw new ApiError(400, "bad_request", printable(`${issue?.path.join(".") || "body"}: ${issue?.message}`, 300));
}
