import uPlot from "uplot";
import { count, utc } from "../lib/words.js";

/** @import { TrendPoint } from "../../../../shared/api/replies.ts" */
/** @typedef {{ name: string, tone: string, bars?: "up" | "down", read: (point: TrendPoint) => number }} Series */

const HEIGHT_PX = 190;
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumFractionDigits: 1 });
const days = new Intl.DateTimeFormat("en", { month: "short", day: "numeric", timeZone: "UTC" });
const TICK_STEPS_S = [1, 2, 3, 6, 12, 24, 48, 120, 240].map((hours) => hours * 3600);

/** @param {number} seconds */
function timeTick(seconds) {
  const date = new Date(seconds * 1000);
  return date.getUTCHours() === 0 ? days.format(date) : date.toISOString().slice(11, 16);
}

/**
 * The legend shows the hour under the pointer, or else the latest.
 * @param {uPlot} chart
 * @param {number | null} pointedAt
 * @param {number} seriesIndex
 */
function shownValue({ data }, pointedAt, seriesIndex) {
  const values = data?.[seriesIndex] ?? [];
  return pointedAt ?? values[values.length - 1] ?? 0;
}

/**
 * @param {HTMLElement} element
 * @param {TrendPoint[]} points
 * @param {Series[]} series
 * @returns {() => void} Removes the chart.
 */
export function drawChart(element, points, series) {
  const colour = (/** @type {string} */ name) => () => getComputedStyle(element).getPropertyValue(`--${name}`);
  const axis = {
    stroke: colour("muted"),
    font: `12px ${getComputedStyle(element).fontFamily}`,
    ticks: { show: false },
  };
  /** @type {uPlot.Options} */
  const options = {
    width: element.clientWidth,
    height: HEIGHT_PX,
    tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), "Etc/UTC"),
    cursor: { y: false, drag: { x: false }, points: { show: false } },
    scales: { y: { range: (_, low, high) => [Math.min(0, low) * 1.1, Math.max(1, high) * 1.1] } },
    legend: { markers: { width: 0, fill: (_, index) => `var(--${series[index - 1]?.tone})` } },
    axes: [
      {
        ...axis,
        grid: { show: false },
        space: 70,
        size: 28,
        incrs: TICK_STEPS_S,
        values: (_, ticks) => ticks.map(timeTick),
      },
      {
        ...axis,
        grid: { stroke: colour("line"), width: 1 },
        size: 44,
        values: (_, ticks) => ticks.map((tick) => compact.format(Math.abs(tick))),
      },
    ],
    series: [
      { label: "Hour", value: (chart, at) => utc(new Date(shownValue(chart, at, 0) * 1000).toISOString()) },
      ...series.map(({ name, tone, bars }) => ({
        label: name,
        stroke: colour(tone),
        points: { show: false },
        value: (/** @type {Parameters<typeof shownValue>} */ ...cell) => count(Math.abs(shownValue(...cell))),
        ...(bars ? { width: 0, fill: colour(tone), paths: uPlot.paths.bars?.({ size: [0.7, 16] }) } : { width: 2 }),
      })),
    ],
  };
  const hours = points.map(({ hour }) => Date.parse(hour) / 1000);
  const values = series.map(({ read, bars }) => points.map((point) => (bars === "down" ? -read(point) : read(point))));
  const chart = new uPlot(options, [hours, ...values], element);
  // A canvas does not follow the style sheet by itself.
  const scheme = matchMedia("(prefers-color-scheme: dark)");
  const repaint = () => chart.redraw();
  scheme.addEventListener("change", repaint);
  return () => {
    scheme.removeEventListener("change", repaint);
    chart.destroy();
  };
}
