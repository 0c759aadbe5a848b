import { useEffect, useState } from "preact/hooks";
import { useApi } from "../lib/app.js";
import { html } from "../lib/html.js";
import { useWidth } from "../lib/use-width.js";
import { count, TIER_EFFECTS, TIERS } from "../lib/words.js";
import { Card } from "./parts.js";
import { Empty, whenLoaded } from "./states.js";

/** @import { TrendPoint } from "../../../../shared/api/replies.ts" */
/** @import { Series } from "./chart.js" */

const PERIODS = { 1: "24 hours", 7: "7 days", 30: "30 days" };

/** @param {{ title: string, summary: string, points: TrendPoint[], series: Series[] }} props */
function Chart({ title, summary, points, series }) {
  const { ref, width } = useWidth();
  useEffect(() => {
    const element = ref.current;
    if (!element || width === 0) return;
    // The chart library is most of the dashboard's weight, so nothing else waits for it.
    const drawn = import("./chart.js").then(
      ({ drawChart }) => drawChart(element, points, series),
      () => {
        element.replaceChildren(`${summary} Reload the page for the chart.`);
        return () => element.replaceChildren();
      },
    );
    return () => void drawn.then((remove) => remove());
  }, [points, width]);
  return html`<div><h3>${title}</h3><div class="chart" role="img" aria-label=${summary} ref=${ref} /></div>`;
}

/** @param {TrendPoint[]} points */
function charts(points) {
  const [first, last] = [points[0], points.at(-1)];
  if (!first || !last || first === last) {
    return html`<${Empty} icon="activity" title="Not enough history yet">The charts begin once runs have finished in two different hours.<//>`;
  }
  /** @type {Series[]} */
  const inForce = TIERS.map((tier) => ({ name: TIER_EFFECTS[tier], tone: tier, read: (point) => point.entries[tier] }));
  /** @type {Series[]} */
  const churn = [
    { name: "Added", tone: "accent", bars: "up", read: (point) => point.added },
    { name: "Removed", tone: "plain", bars: "down", read: (point) => point.removed },
  ];
  const moves = inForce.map(({ name, read }) => `${name}: from ${count(read(first))} to ${count(read(last))}.`);
  const totals = churn.map(
    ({ name, read }) => `${name}: ${count(points.reduce((sum, point) => sum + read(point), 0))}.`,
  );
  return html`<div class="pair even">
    <${Chart} title="Entries in force" summary=${moves.join(" ")} points=${points} series=${inForce} />
    <${Chart} title="Changes each hour" summary=${totals.join(" ")} points=${points} series=${churn} />
  </div>`;
}

export function Trend() {
  const [days, setDays] = useState("7");
  const trend = useApi("trend", { days });
  const periods = html`<div class="segments" role="group" aria-label="Period">
    ${Object.entries(PERIODS).map(
      ([value, name]) =>
        html`<button type="button" aria-pressed=${value === days} onClick=${() => setDays(value)}>${name}</button>`,
    )}
  </div>`;
  return html`<${Card} title="Over time" aside=${periods}>${whenLoaded(trend, ({ points }) => charts(points))}<//>`;
}
