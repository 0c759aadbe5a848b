// The config that `init` writes. No I/O.
import { DEFAULT_ALLOW_FEEDS, DEFAULT_FEEDS } from "../../shared/config/catalogue.ts";

export interface Choices {
  zones: string[];
  /** Each a path, a host, or both, as in "api.example.com/hooks/". */
  exempt: string[];
  allow: string[];
}

function inline(items: string[]): string {
  return `[${items.map((item) => JSON.stringify(item)).join(", ")}]`;
}

/** Takes a pasted URL and a final `*` too, since a prefix is what people mean by them. */
function exemption(text: string): string {
  const place = text.replace(/^https?:\/\//i, "").replace(/\*$/, "");
  const slash = place.includes("/") ? place.indexOf("/") : place.length;
  const [host, pathPrefix] = [place.slice(0, slash), place.slice(slash)];
  const fields = [
    // With neither, the empty host makes the config's check refuse what would end every challenge.
    (host || pathPrefix.length <= 1) && `"host": ${JSON.stringify(host)}`,
    pathPrefix.length > 1 && `"pathPrefix": ${JSON.stringify(pathPrefix)}`,
    '"tiers": ["challenge"]',
  ];
  return `{ ${fields.filter(Boolean).join(", ")} }`;
}

export function configTemplate({ zones, exempt, allow }: Choices, schemaPath: string): string {
  const exemptions = exempt.length === 0 ? "[]" : `[\n    ${exempt.map(exemption).join(",\n    ")}\n  ]`;
  return `// Portcullis. Every key is optional, and docs/configuration.md describes them all.
// No secret belongs here. A change takes effect with the next \`portcullis deploy\`.
{
  "$schema": ${JSON.stringify(schemaPath)},
  "version": 1,

  // The zones that get our rules. With none, the lists are filled and the receipt gives expressions to paste.
  "zones": ${inline(zones)},

  // Names from the catalogue, or your own: { "name": "mine", "url": "https://…", "weight": 4 }
  "feeds": ${inline(DEFAULT_FEEDS)},

  // Never enforced, whatever a feed or a ban says. Add your office, monitors and origin servers.
  "allow": ${inline(allow)},
  "allowFeeds": ${inline(DEFAULT_ALLOW_FEEDS)},

  // The lowest score of each tier. An address scores the sum of the feeds that list it.
  "thresholds": { "block": 4, "challenge": 2, "rate_limit": 1 },

  // For callers that cannot pass a challenge. Leave out "tiers" to exempt them from blocks and rate limits too:
  // { "host": "api.example.com", "pathPrefix": "/webhooks/", "tiers": ["challenge"] }
  "exempt": ${exemptions}
}
`;
}
