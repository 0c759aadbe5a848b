// The presets. A false block is the worst fault that a line can have: test/policy/routes.ts holds what must pass.
//
// A pattern with a star costs about 65 of a rule's 4,000 characters, and must mean the same however many slashes are
// doubled. One without is a whole path, and costs only its own length.
import type { PolicyAction, Reach } from "./model.ts";

export const PRESET_NAMES = ["probes", "wordpress", "not-wordpress", "not-php"] as const;

export type PresetName = (typeof PRESET_NAMES)[number];

export interface PresetLine {
  action: PolicyAction;
  trap: boolean;
  reach: Reach;
  paths: readonly string[];
  unlessQuery?: string;
  reason: string;
}

function trap(reach: Reach, paths: string, reason: string): PresetLine {
  return { action: "block", trap: true, reach, paths: paths.trim().split(/\s+/), reason };
}

/** In each, the lines that matter most come first, since the last give way first when a rule is full. */
export const PRESETS: Record<PresetName, Record<string, PresetLine>> = {
  probes: {
    env: trap("shallow", "*/.env* *.env", "Environment files hold an application's passwords and keys."),
    git: trap(
      "site",
      "*/.git/* /.git /.gitconfig /.gitignore /.git-credentials /.gitlab-ci.yml",
      "A working copy gives away the source, and often its keys.",
    ),
    traversal: trap(
      "everywhere",
      "*/../* */..;* *..\\* /etc/passwd /bin/sh",
      "Browsers resolve dot segments, so one that arrives is an attempt to leave the site's folder.",
    ),
    phpunit: trap(
      "site",
      "*/eval-stdin.php* */vendor*/phpunit/* */vendor/*.env",
      "Composer's folder: a test tool that runs whatever code is posted to it, and keys left at any depth.",
    ),
    dotfiles: trap(
      "shallow",
      `*/.aws/* */.ssh/* */.svn/* /.ds_store /.htaccess /.htpasswd /.npmrc /.bash_history /.vscode/sftp.json
       /.docker/config.json`,
      "Keys and settings that tools leave in a project or a home folder.",
    ),
    settings: trap(
      "shallow",
      `*/wp-config.* /web.config /sftp-config.json /secrets.json /credentials.json /config/database.yml
       /storage/logs/laravel.log /wp-content/debug.log`,
      "Settings and logs that an application reads from disk, and never serves.",
    ),
    backups: trap(
      "shallow",
      "*.*.bak *.*.old /backup.sql /dump.sql /db.sql /database.sql /backup.zip /backup.tar.gz /www.zip",
      "Copies of scripts, databases and whole sites. Other archives pass, since sites offer them as downloads, and so do names such as jan.bak.",
    ),
    debug: trap(
      "shallow",
      `*/phpinfo.php* /phpinfo /php_info.php /_profiler/phpinfo /actuator/env /actuator/heapdump
       /actuator/gateway/routes /_ignition/execute-solution`,
      "Developers' pages that print a server's secrets or run code. Health checks pass.",
    ),
    devices: trap(
      "site",
      `/cgi-bin/luci /cgi-bin/luci/;stok=/locale /boaform/admin/formlogin /hnap1 /hnap1/ /gponform/diag_form
       /cgi-bin/authlogin.cgi /cgi-bin/php /cgi-bin/test-cgi`,
      "Routers' admin pages with well-known holes. The rest of /cgi-bin/ passes, since some sites run there.",
    ),
    shells: trap("site", "/shell.php /alfa.php /wso.php", "Back doors that an earlier intruder may have left."),
    phpmyadmin: trap(
      "site",
      "*/phpmyadmin*/*.php /phpmyadmin/",
      "A database's login page. If you use it, allow your address or drop this line.",
    ),
  },
  wordpress: {
    login: {
      action: "challenge",
      trap: false,
      reach: "everywhere",
      paths: ["*/wp-login.php*"],
      reason: "Passwords are guessed here. A person passes the challenge once.",
    },
    xmlrpc: {
      action: "block",
      trap: false,
      reach: "everywhere",
      paths: ["*/xmlrpc.php*"],
      unlessQuery: "for=jetpack",
      reason: "XML-RPC lets passwords be guessed with no login page. Jetpack's calls pass.",
    },
  },
  "not-wordpress": {
    scripts: trap("site", "*/wp-*.php* */xmlrpc.php*", "WordPress's login, XML-RPC and other scripts."),
    folders: trap(
      "site",
      "*/wp-admin/* */wp-includes/* */wp-content*/plugins/* /wp-admin /wp-json/wp/v2/users/",
      "WordPress's own folders. Uploads pass, since a site that has left WordPress often keeps them.",
    ),
  },
  "not-php": {
    scripts: trap("site", "*.php *.php/*", "A site with no PHP has no such page."),
  },
};
