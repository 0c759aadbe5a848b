import { unallow, unban } from "../lib/actions.js";
import { html } from "../lib/html.js";
import { Address, Control, TierName, Time } from "./parts.js";
import { table } from "./table.js";

/** @import { Allow, Ban } from "../../../../shared/api/replies.ts" */
/** @import { TableColumn } from "./table.js" */

/** @type {TableColumn<Allow>} */
const ADDRESS = { title: "Address", cell: ({ ip }) => html`<${Address} ip=${ip} />` };
/** @type {TableColumn<Allow>[]} */
const TERMS = [
  { title: "Reason", kind: "prose", cell: ({ reason }) => reason ?? html`<span class="muted">None given</span>` },
  { title: "Made", cell: ({ created_at }) => html`<${Time} at=${created_at} />` },
  { title: "Expires", cell: ({ expires_at }) => html`<${Time} at=${expires_at} />` },
];

/** @param {{ allows: Allow[], canChange: boolean }} props */
export function AllowTable({ allows, canChange }) {
  /** @type {TableColumn<Allow>} */
  const end = {
    title: "Change",
    kind: "control",
    cell: ({ ip }) => html`<${Control} kind="small" name="End the allow on ${ip}" action=${unallow(ip)}>End<//>`,
  };
  return table(allows, [ADDRESS, ...TERMS, ...(canChange ? [end] : [])]);
}

/** @param {{ bans: Ban[], canChange: boolean }} props */
export function BanTable({ bans, canChange }) {
  /** @type {TableColumn<Ban>} */
  const lift = {
    title: "Change",
    kind: "control",
    cell: (ban) => html`<${Control} kind="small" name="Lift the ban on ${ban.ip}" action=${unban(ban)}>Lift<//>`,
  };
  return table(bans, [
    ADDRESS,
    { title: "Treatment", cell: ({ tier }) => html`<${TierName} tier=${tier} />` },
    { title: "Source", cell: ({ source }) => source },
    ...TERMS,
    ...(canChange ? [lift] : []),
  ]);
}
