// Draws a panel for each row, from its medians. A bar is as long as the figure beside it.

import { type Standing, times, withUnit } from "./results.ts";

const TITLE = "Tessera beside other embedded stores";
const MARGIN = 20;
const HEADER_HEIGHT = 44;
const COLUMNS = 2;
const PANEL_WIDTH = 420;
const PANEL_HEAD_HEIGHT = 44;
const PANEL_GAP = 18;
const NAME_WIDTH = 92;
const BAR_WIDTH = 230;
const LINE_HEIGHT = 19;

// The chart has a background of its own, since a page's theme need not be the system's.
const STYLE = `
  text { font: 12px system-ui, "Segoe UI", Helvetica, Arial, sans-serif; fill: #1f2328 }
  .title { font-size: 14px; font-weight: bold }
  .note { fill: #59636e }
  .page { fill: #ffffff; stroke: #d1d9e0 }
  .ours { fill: #2f81f7 }
  .peer { fill: #8c959f }
  @media (prefers-color-scheme: dark) {
    text { fill: #f0f6fc }
    .note { fill: #9198a1 }
    .page { fill: #0d1117; stroke: #3d444d }
  }
`;

export function drawChart(rows: readonly Standing[], note: string): string {
  const bars = Math.max(0, ...rows.map(({ scores }) => scores.length));
  const panelHeight = PANEL_HEAD_HEIGHT + bars * LINE_HEIGHT + PANEL_GAP;
  const top = MARGIN + HEADER_HEIGHT;
  const bottom = top + Math.ceil(rows.length / COLUMNS) * panelHeight;
  const width = 2 * MARGIN + COLUMNS * PANEL_WIDTH;
  const height = bottom + MARGIN;
  const panels = rows.map((row, at) => {
    const x = MARGIN + at % COLUMNS * PANEL_WIDTH;
    const y = top + Math.floor(at / COLUMNS) * panelHeight;
    return `<g transform="translate(${x} ${y})">\n${panel(row).join("\n")}\n</g>`;
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" ` +
    `viewBox="0 0 ${width} ${height}" role="img">`,
    `<title>${TITLE}</title>`,
    `<style>${STYLE}</style>`,
    `<rect class="page" x="0.5" y="0.5" width="${width - 1}" height="${height - 1}" rx="6"/>`,
    text(MARGIN, MARGIN + 10, TITLE, "title"),
    text(MARGIN, MARGIN + 28, note, "note"),
    ...panels,
    "</svg>\n",
  ].join("\n");
}

function panel(row: Standing): string[] {
  const amounts = row.scores.map(({ medians: [value] }) => row.unit === "rate" ? 1 / value : value);
  const bars = row.scores.flatMap((score, line) => {
    const y = PANEL_HEAD_HEIGHT + line * LINE_HEIGHT;
    const length = Math.max(Math.round(BAR_WIDTH * amounts[line] / Math.max(...amounts)), 1);
    const kind = score.store === "tessera" ? "ours" : "peer";
    return [
      text(0, y + 11, score.title),
      `<rect class="${kind}" x="${NAME_WIDTH}" y="${y}" width="${length}" height="14"/>`,
      text(NAME_WIDTH + length + 6, y + 11, withUnit(score, row.unit)),
    ];
  });
  return [text(0, 16, row.title, "title"), text(0, 34, caption(row), "note"), ...bars];
}

function caption({ unit, lead }: Standing): string {
  const direction = `${unit === "rate" ? "Longer" : "Shorter"} is better.`;
  if (lead === undefined) return direction;
  const quality = unit === "MiB" ? "compact" : "fast";
  return `${direction} ${times(lead.ratio)} as ${quality} as ${lead.over}.`;
}

function text(x: number, y: number, content: string, kind?: string): string {
  return `<text${kind ? ` class="${kind}"` : ""} x="${x}" y="${y}">${escape(content)}</text>`;
}

function escape(content: string): string {
  return content.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
}
