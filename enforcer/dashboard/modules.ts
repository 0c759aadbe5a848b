// The browser's modules as text, by their path under /assets/. A Text rule in wrangler.enforcer.toml covers ./public/.
import chart from "./public/components/chart.js";
import confirm from "./public/components/confirm.js";
import flow from "./public/components/flow.js";
import icon from "./public/components/icon.js";
import message from "./public/components/message.js";
import overrideTables from "./public/components/override-tables.js";
import paging from "./public/components/paging.js";
import parts from "./public/components/parts.js";
import receipt from "./public/components/receipt.js";
import shell from "./public/components/shell.js";
import standing from "./public/components/standing.js";
import states from "./public/components/states.js";
import table from "./public/components/table.js";
import trend from "./public/components/trend.js";
import who from "./public/components/who.js";
import actions from "./public/lib/actions.js";
import api from "./public/lib/api.js";
import app from "./public/lib/app.js";
import flowLayout from "./public/lib/flow-layout.js";
import headline from "./public/lib/headline.js";
import html from "./public/lib/html.js";
import router from "./public/lib/router.js";
import session from "./public/lib/session.js";
import useWidth from "./public/lib/use-width.js";
import words from "./public/lib/words.js";
import main from "./public/main.js";
import activityPage from "./public/pages/activity.js";
import feedsPage from "./public/pages/feeds.js";
import lookupPage from "./public/pages/lookup.js";
import overridesPage from "./public/pages/overrides.js";
import overviewPage from "./public/pages/overview.js";
import runPage from "./public/pages/run.js";
import runsPage from "./public/pages/runs.js";
import signInPage from "./public/pages/sign-in.js";

export const MODULES: Record<string, string> = {
  "components/chart.js": chart,
  "components/confirm.js": confirm,
  "components/flow.js": flow,
  "components/icon.js": icon,
  "components/message.js": message,
  "components/override-tables.js": overrideTables,
  "components/paging.js": paging,
  "components/parts.js": parts,
  "components/receipt.js": receipt,
  "components/shell.js": shell,
  "components/standing.js": standing,
  "components/states.js": states,
  "components/table.js": table,
  "components/trend.js": trend,
  "components/who.js": who,
  "lib/actions.js": actions,
  "lib/api.js": api,
  "lib/app.js": app,
  "lib/flow-layout.js": flowLayout,
  "lib/headline.js": headline,
  "lib/html.js": html,
  "lib/router.js": router,
  "lib/session.js": session,
  "lib/use-width.js": useWidth,
  "lib/words.js": words,
  "main.js": main,
  "pages/activity.js": activityPage,
  "pages/feeds.js": feedsPage,
  "pages/lookup.js": lookupPage,
  "pages/overrides.js": overridesPage,
  "pages/overview.js": overviewPage,
  "pages/run.js": runPage,
  "pages/runs.js": runsPage,
  "pages/sign-in.js": signInPage,
};
