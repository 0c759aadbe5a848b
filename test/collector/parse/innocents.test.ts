// Files in which an address stands near a block, and is not blocked by it.
import { expect, test } from "vitest";
import { AddressSet } from "../../../shared/ip/set.ts";
import { toPrefix } from "../../../shared/ip/text.ts";
import { lines, read } from "./support.ts";

const [BAD, GOOD] = ["45.61.1.1", "45.61.9.1"];
const iptables = (rule) => lines(`-A INPUT -s ${BAD} -j DROP`, `-A INPUT -s ${GOOD} ${rule}`);
const nftables = (...rules) => lines("table inet f {", "chain input {", `ip saddr ${BAD} drop`, ...rules, "}", "}");
const mikrotik = (...more) => lines("/ip firewall filter", `add action=drop chain=input src-address=${BAD}`, ...more);
const suricata = (options) =>
  lines(`alert ip ${BAD} any -> any any (sid:1;)`, `alert tcp ${GOOD} any -> any any (${options}; sid:2;)`);

test.each([
  ["the continued line of an Apache allow", lines(`Deny from ${BAD}`, "Allow from 45.61.9.2 \\", `  ${GOOD}`)],
  [
    "a source that Apache refuses only under a condition",
    lines(`Deny from ${BAD}`, `<If "%{HTTP_USER_AGENT} =~ /bot/">`, `Deny from ${GOOD}`, "</If>"),
  ],
  ["pf's macro for a server", lines(`web = "${GOOD}"`, `block in from ${BAD} to any`, "rdr to port 80 -> $web")],
  ["nftables' name for a server", `define WEB = ${GOOD}\n${nftables("tcp dport 80 dnat to $WEB")}`],
  [
    "a MikroTik list for routing",
    mikrotik(
      "/ip firewall address-list",
      `add address=${GOOD} list=nice`,
      "/ip firewall mangle",
      "add chain=prerouting dst-address-list=nice",
    ),
  ],
  ["a source that iptables keeps to the web", iptables("-p tcp ! --dport 443 -j DROP")],
  [
    "a source that an iptables listing keeps to the web",
    lines("Chain INPUT (policy ACCEPT)", `DROP all -- ${BAD} 0.0.0.0/0`, `DROP tcp -- ${GOOD} 0.0.0.0/0 tcp dpt:!443`),
  ],
  ["a source that nftables keeps to the web", nftables(`ip saddr ${GOOD} tcp dport != { 80, 443 } drop`)],
  ["a source that pf keeps to the web", lines(`block in from ${BAD}`, `block in from ${GOOD} to any port != 443`)],
  [
    "a source that MikroTik keeps to the web",
    mikrotik(`add action=drop chain=input src-address=${GOOD} dst-port=!80,443`),
  ],
  ["a source whose broken packets are dropped", iptables("-m conntrack --ctstate INVALID,UNTRACKED -j DROP")],
  ["a source whose UDP iptables drops", iptables("-p udp --dport 53 -j DROP")],
  [
    "a source whose UDP an iptables listing drops",
    lines("Chain INPUT (policy ACCEPT)", `17 900 DROP all -- ${BAD} 0.0.0.0/0`, `3 90 DROP udp -- ${GOOD} 0.0.0.0/0`),
  ],
  ["a source whose UDP nftables drops", nftables(`ip saddr ${GOOD} udp sport 123 drop`)],
  ["a source whose UDP pf drops", lines(`block in proto { tcp udp } from ${BAD}`, `block in proto udp from ${GOOD}`)],
  ["a source whose UDP MikroTik drops", mikrotik(`add action=drop chain=input src-address=${GOOD} protocol=udp`)],
  ["a member that ipset deletes", lines(`add bad ${BAD}`, `add bad ${GOOD}`, `del bad ${GOOD}`, `del allowed ${BAD}`)],
  [
    "a member that a firewall script deletes",
    lines(
      `ipset add s ${BAD}; ipset add s ${GOOD}`,
      "iptables -A INPUT -m set --match-set s src -j DROP",
      `sudo ipset -exist del s ${GOOD}`,
    ),
  ],
  ["a source sent to NOBLOCK", iptables("-j NOBLOCK")],
  ["a member of do_not_block", lines(`add bad ${BAD}`, `add do_not_block ${GOOD}`)],
  ["the source of a rule that raises no alert", suricata("flowbits:set,seen; flowbits:noalert")],
  ["the source of a rule about a rate", suricata("threshold: type both, track by_src, count 500, seconds 1")],
  ["a source that is the victim", suricata("target:src_ip")],
  ["a trusted proxy", lines(`deny ${BAD};`, `set_real_ip_from ${GOOD};`)],
  ["a row of nginx's geo that says 0", lines(`${BAD} 1;`, `${GOOD} 0;`)],
])("%s is counted, and is no entry", async (_, file) => {
  const { entries, skipped } = await read(file);
  expect(entries).toEqual([BAD]);
  expect(skipped).not.toEqual([]);
});

test("a set that a block negates is cut out of it", async () => {
  const file = lines(`ipset add ok ${GOOD}`, "iptables -A INPUT -s 45.61.9.0/24 -m set ! --match-set ok src -j DROP");
  const listed = AddressSet.parse((await read(file)).entries);
  expect([listed.addressCount(4), listed.overlaps(toPrefix(GOOD))]).toEqual([255, false]);
});

test.each([
  ["empty", lines(`suppress gen_id 1, sig_id 2, track by_src, ip ${GOOD}`)],
  ["empty", lines(`deny ip any host ${GOOD}`, "deny ip any host 45.61.9.3")],
  ["ambiguous", JSON.stringify({ nftables: [{ rule: { expr: [{ match: { right: GOOD } }, { accept: null }] } }] })],
])("a file that blocks nobody is refused as %s: %j", async (kind, file) => {
  expect((await read(file)).refusal.kind).toBe(kind);
});

test("an allow feed takes a server's trusted proxies", async () => {
  const file = lines(`set_real_ip_from ${GOOD};`, "set_real_ip_from 45.61.9.3;");
  expect((await read(file, { kind: "allow" })).entries).toEqual([GOOD, "45.61.9.3"]);
});

test("a MISP warning list is no threat feed unless its field is named, and may be an allow feed", async () => {
  const list = [GOOD, ...Array.from({ length: 9000 }, (_, at) => `45.62.${at >> 7}.${(at & 127) * 2}`)];
  const file = JSON.stringify({ description: "Resolvers", list, matching_attributes: ["ip-src"], type: "cidr" });
  expect((await read(file)).refusal).toMatchObject({
    kind: "ambiguous",
    message: expect.stringMatching(/warning list/),
  });
  for (const options of [{ field: "list" }, { kind: "allow" }])
    expect((await read(file, options)).entries).toHaveLength(list.length);
});
