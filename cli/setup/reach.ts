// What works on this machine and would not from a deployed Worker.
import type { Config } from "../../shared/config/schema.ts";
import { isLoopback } from "../urls.ts";

export function isThisMachine(url: string | undefined): boolean {
  return url !== undefined && URL.canParse(url) && isLoopback(url);
}

/** A sentence for each such feed. A url that is one secret cannot be judged. */
export function localOnlyFeeds({ feeds, allowFeeds }: Config): string[] {
  return [...feeds, ...allowFeeds]
    .filter(({ url }) => !/^(https?:\/\/|\$\{)/i.test(url.trim()) || isThisMachine(url))
    .map(
      ({ name }) =>
        `The feed "${name}" is on this machine, where a deployed Worker cannot read it. Give it an https:// url before you deploy.`,
    );
}
