import { reply } from "../replies.ts";
import { TURNSTILE_ORIGIN, WIDGET_ACTION } from "./turnstile.ts";

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/**
 * The form sends itself only on a first try and where cookies work, or a refusal would loop for ever.
 * The button is also the way through when the widget cannot load because Turnstile is down.
 */
export function challengePage(answerUrl: string, siteKey: string, isRetry: boolean): Response {
  const nonce = crypto.randomUUID();
  const html = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="robots" content="noindex">
<title>Checking your browser</title>
<style nonce="${nonce}">
:root { color-scheme: light dark; font: 1rem/1.5 system-ui, sans-serif }
main { max-width: 30rem; margin: 15vh auto; padding: 1rem }
button { font: inherit; margin-top: 1rem; padding: .4rem 1.2rem }
</style>
<main>
<h1>Checking your browser</h1>
<p>${isRetry ? "That check did not pass. Complete it again, then continue." : "This takes a moment."} It needs JavaScript and cookies.</p>
<form method="post" action="${escapeHtml(answerUrl)}">
<div class="cf-turnstile" data-sitekey="${escapeHtml(siteKey)}" data-action="${WIDGET_ACTION}" data-callback="solved"></div>
<button>Continue</button>
</form>
</main>
<script nonce="${nonce}">
document.forms[0].action += location.hash;
function solved() { if (${!isRetry} && navigator.cookieEnabled) document.forms[0].submit(); }
</script>
<script nonce="${nonce}" src="${TURNSTILE_ORIGIN}/turnstile/v0/api.js" async></script>
</html>
`;
  return reply(403, html, {
    "Content-Type": "text/html; charset=utf-8",
    "Content-Security-Policy": `script-src 'nonce-${nonce}' ${TURNSTILE_ORIGIN}; frame-src ${TURNSTILE_ORIGIN}; object-src 'none'; base-uri 'none'`,
  });
}
