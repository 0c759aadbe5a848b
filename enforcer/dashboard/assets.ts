// Every file that the dashboard loads. None holds data, so none needs a token.
import htm from "htm/dist/htm.module.js";
import preact from "preact/dist/preact.module.js";
import hooks from "preact/hooks/dist/hooks.module.js";
import uplot from "uplot/dist/uPlot.esm.js";
import uplotStyles from "uplot/dist/uPlot.min.css";
import { ROUTES } from "../../shared/api/routes.ts";
import { MODULES } from "./modules.ts";
import icon from "./public/icon.svg";
import page from "./public/index.html";
import controls from "./public/styles/controls.css";
import layout from "./public/styles/layout.css";
import pages from "./public/styles/pages.css";
import parts from "./public/styles/parts.css";
import tables from "./public/styles/tables.css";
import theme from "./public/styles/theme.css";

export interface Asset {
  type: string;
  /** Called on request, so that a cron or an API call pays nothing for the dashboard. */
  text(): string;
}

const LIBRARIES: Record<string, string> = { htm, preact, "preact/hooks": hooks, uplot };

function libraryPath(name: string): string {
  return `/assets/libraries/${name}.js`;
}

/** A browser resolves a package's name only through an import map, which is an inline script and so is forbidden. */
function script(source: string): Asset {
  const text = (): string =>
    source
      .replace(/\bfrom ?"([a-z/]+)"/g, (found, name) => (name in LIBRARIES ? `from "${libraryPath(name)}"` : found))
      .replace(/^\/\/# sourceMappingURL=.*$/m, "");
  return { type: "text/javascript", text };
}

function endpoints(): string {
  const table = Object.entries(ROUTES).map(([name, { method, path }]) => [name, { method, path }]);
  return `export const ENDPOINTS = ${JSON.stringify(Object.fromEntries(table))};\n`;
}

export const ASSETS = new Map<string, Asset>([
  ["/", { type: "text/html", text: () => page }],
  ["/assets/icon.svg", { type: "image/svg+xml", text: () => icon }],
  [
    "/assets/styles.css",
    { type: "text/css", text: () => [uplotStyles, theme, controls, layout, parts, tables, pages].join("\n") },
  ],
  ["/assets/lib/endpoints.js", { type: "text/javascript", text: endpoints }],
  ...Object.entries(MODULES).map(([path, source]) => [`/assets/${path}`, script(source)] as const),
  ...Object.entries(LIBRARIES).map(([name, source]) => [libraryPath(name), script(source)] as const),
]);
