import * as z from "zod";
import { didYouMean } from "./suggest.ts";

/** ISO 3166-1, with Cloudflare's XK for Kosovo, T1 for Tor and XX for unknown. */
const CODES =
  `AD AE AF AG AI AL AM AO AQ AR AS AT AU AW AX AZ BA BB BD BE BF BG BH BI BJ BL BM BN BO BQ BR BS BT BV BW BY
BZ CA CC CD CF CG CH CI CK CL CM CN CO CR CU CV CW CX CY CZ DE DJ DK DM DO DZ EC EE EG EH ER ES ET FI FJ FK FM FO FR GA
GB GD GE GF GG GH GI GL GM GN GP GQ GR GS GT GU GW GY HK HM HN HR HT HU ID IE IL IM IN IO IQ IR IS IT JE JM JO JP KE KG
KH KI KM KN KP KR KW KY KZ LA LB LC LI LK LR LS LT LU LV LY MA MC MD ME MF MG MH MK ML MM MN MO MP MQ MR MS MT MU MV MW
MX MY MZ NA NC NE NF NG NI NL NO NP NR NU NZ OM PA PE PF PG PH PK PL PM PN PR PS PT PW PY QA RE RO RS RU RW SA SB SC SD
SE SG SH SI SJ SK SL SM SN SO SR SS ST SV SX SY SZ TC TD TF TG TH TJ TK TL TM TN TO TR TT TV TW TZ UA UG UM US UY UZ VA
VC VE VG VI VN VU WF WS YE YT ZA ZM ZW XK T1 XX`.split(/\s+/);

const OTHER_NAMES = new Map([
  ["UK", "GB"],
  ["EL", "GR"],
  ["USA", "US"],
  ["CHN", "CN"],
  ["UAE", "AE"],
]);

function countryAdvice(given: string): string {
  if (given === "EU") return " The European Union has none of its own here, so list its members.";
  const names = new Intl.DisplayNames("en", { type: "region" });
  const nameOf = (code: string): string => (code === "T1" ? "Tor" : (names.of(code) ?? code));
  const code =
    OTHER_NAMES.get(given) ?? CODES.find((each) => given.length > 2 && nameOf(each).toUpperCase().startsWith(given));
  if (code) return ` Did you mean "${code}" (${nameOf(code)})?`;
  const near = didYouMean(given, given.length > 3 ? CODES.map(nameOf) : CODES);
  const meant = CODES.find((each) => near.includes(`"${nameOf(each)}"`) || near.includes(`"${each}"`));
  return meant ? ` Did you mean "${meant}" (${nameOf(meant)})?` : "";
}

export const countryCode = z
  .string()
  .trim()
  .toUpperCase()
  .refine((code) => CODES.includes(code), {
    error: ({ input }) => {
      const given = String(input).slice(0, 60);
      return `${JSON.stringify(given)} is not a country's two-letter code, or "T1" for Tor.${countryAdvice(given)}`;
    },
  });
