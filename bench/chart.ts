// The comparisons as an SVG: a pair of bars for each, on a linear scale of its own.
import { type Comparison, figure } from "./rows/section.ts";

const WIDTH = 720;
const MARGIN = 16;
const BARS_X = 100;
const LONGEST_BAR = 480;
const LINE = 20;
const GROUP_HEIGHT = 3 * LINE + 14;

export function drawChart(comparisons: readonly Comparison[]): string {
  const height = 2 * MARGIN + comparisons.length * GROUP_HEIGHT + LINE / 2;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" height="${height}" role="img" font-family="system-ui, sans-serif" font-size="13" fill="#1f2328">`,
    "<title>Portcullis beside its peers. Shorter is better.</title>",
    `<rect width="${WIDTH}" height="${height}" rx="6" fill="#fff"/>`,
    ...comparisons.flatMap((comparison, index) => drawPair(comparison, MARGIN + 12 + index * GROUP_HEIGHT)),
    `<text x="${MARGIN}" y="${height - MARGIN}" fill="#59636e">Shorter is better. Each pair has its own scale.</text>`,
    "</svg>\n",
  ].join("\n");
}

function drawPair({ title, unit, ours, peer }: Comparison, top: number): string[] {
  const bar = (name: string, value: number, y: number, colour: string): string[] => {
    const width = Math.max(2, Math.round((LONGEST_BAR * value) / Math.max(ours, peer.value)));
    return [
      `<text x="${MARGIN}" y="${y}">${name}</text>`,
      `<rect x="${BARS_X}" y="${y - 12}" width="${width}" height="15" fill="${colour}"/>`,
      `<text x="${BARS_X + width + 6}" y="${y}">${`${figure(value)} ${unit}`.trim()}</text>`,
    ];
  };
  return [
    `<text x="${MARGIN}" y="${top}" font-weight="600">${title}</text>`,
    ...bar(peer.name, peer.value, top + LINE, "#afb8c1"),
    ...bar("Portcullis", ours, top + 2 * LINE, "#0969da"),
  ];
}
