import type { Profile } from '../types';
import { escapeName, titleOf } from './names';
import { script, scriptHash, style, styleHash } from './page.generated';

const POLICY = [
  "default-src 'none'",
  `script-src '${scriptHash}'`,
  `style-src '${styleHash}'`,
  'img-src data:',
  "base-uri 'none'",
  "form-action 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

/** One page that needs no other file and no network. */
export function toHtml(profile: Profile): string {
  const title = escapeName(titleOf(profile)).replace(/[&<]/g, (found) => `&#${found.charCodeAt(0)};`);
  // With no "<" in it, no name can end the element or open a comment.
  const data = JSON.stringify(profile).replaceAll('<', '\\u003c');
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · zygote profile</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body>
<noscript>This report is drawn by a script. Allow scripts, or read "zygote profile --json".</noscript>
<script type="application/json" id="profile">${data}</script>
<script>${script}</script>
</body>
</html>
`;
}
