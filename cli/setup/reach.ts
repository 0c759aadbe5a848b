// What works on this machine and would not from a deployed Worker.
import type { Config } from "../../shared/config/schema.ts";
import { CliError } from "../errors.ts";
import { isLoopback } from "../urls.ts";

function isThisMachine(url: string | undefined): boolean {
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

export function refuseWhatIsOutOfReach(config: Config, firewallApi: string, workersApi: string | undefined): void {
  // Workers that go to an API on this machine stay on it.
  if (isThisMachine(workersApi)) return;
  const [problem] = isThisMachine(firewallApi)
    ? ["CF_API_BASE_URL is on this machine, where a deployed Worker cannot reach it. Unset it."]
    : localOnlyFeeds(config);
  if (problem) throw new CliError("local_only", problem, "Nothing was deployed.");
}
