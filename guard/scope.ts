// Which requests a listing applies to.
import type { GuardSettings } from "../shared/guard-index/format.ts";
import type { Tier } from "../shared/tiers.ts";

/** URL parsing resolves plain dot segments. These survive it, and an origin may resolve them to another path. */
const HIDDEN_DOT_SEGMENT = /(\/|%2f|%5c)(\.|%2e){2}(\/|%2f|%5c|;|$)/i;

export function hostOf(url: URL): string {
  return url.hostname.replace(/\.$/, "");
}

export function isPaused({ paused, pausedZones }: GuardSettings, url: URL): boolean {
  const host = hostOf(url);
  return paused || pausedZones.some((zone) => host === zone || host.endsWith(`.${zone}`));
}

export function isExempt({ exemptions }: GuardSettings, url: URL, tier: Tier): boolean {
  return exemptions.some(
    ({ host, pathPrefix, tiers }) =>
      tiers.includes(tier) &&
      (!host || host === hostOf(url)) &&
      (!pathPrefix || (url.pathname.startsWith(pathPrefix) && !HIDDEN_DOT_SEGMENT.test(url.pathname))),
  );
}

export function isStaticAsset({ staticExtensions }: GuardSettings, url: URL): boolean {
  const path = url.pathname.toLowerCase();
  return staticExtensions.some((extension) => path.endsWith(`.${extension}`));
}
