import { paint } from "../output/terminal.ts";

function shellWord(text: string): string {
  return /^[\w.:/@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

export function servingLines(url: string, adminToken: string): string[] {
  return [
    `${paint("bold", "Serving")} until Ctrl-C`,
    `  Stats      ${paint("cyan", `${url}/stats`)}`,
    `  Dashboard  ${paint("cyan", `${url}/#token=${encodeURIComponent(adminToken)}`)}`,
    "",
    "For the other commands, such as `npx portcullis status`, in another terminal:",
    `  export PORTCULLIS_URL=${url}`,
    `  export PORTCULLIS_TOKEN=${shellWord(adminToken)}`,
  ];
}
