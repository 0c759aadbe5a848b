// Run after changing shared/config: node --import tsx scripts/write-config-schema.ts
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import * as z from "zod";
import { feedItems } from "../shared/config/feed-list.ts";
import { configSchema } from "../shared/config/schema.ts";

export const SCHEMA_PATH = fileURLToPath(new URL("../portcullis.schema.json", import.meta.url));

/** The draft that editors support best. */
const OPTIONS = { io: "input", target: "draft-7" } as const;

function describeFeedItem({ schema, names }: { schema: z.ZodType; names: string[] }): object {
  const { $schema: _, ...feed } = z.toJSONSchema(schema, OPTIONS);
  const catalogueName = { type: "string", enum: names, description: "A feed of the catalogue" };
  // With no url, the name must be the catalogue's, and the other keys change that feed's settings.
  const ownOrChanged = [{ required: ["url"] }, { properties: { name: catalogueName } }];
  return { anyOf: [catalogueName, { ...feed, required: ["name"], anyOf: ownOrChanged }] };
}

export function renderConfigSchema(): string {
  const schema = z.toJSONSchema(configSchema, {
    ...OPTIONS,
    override: ({ zodSchema, jsonSchema }) => {
      const item = feedItems.get(zodSchema);
      if (item) Object.assign(jsonSchema, describeFeedItem(item));
    },
  });
  return `${JSON.stringify({ title: "Portcullis configuration", allowTrailingCommas: true, ...schema }, null, 2)}\n`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(SCHEMA_PATH, renderConfigSchema());
