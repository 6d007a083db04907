import { createHash } from "node:crypto";

export const style = `
:root{color-scheme:light dark;--page:#f6f6f4;--card:#fff;--text:#1c1d1f;--soft:#5d6168;--line:#dcdcd8;--accent:#1f5fbf;--on-accent:#fff;--bad:#b3261e;--well:#f1f1ee}
@media(prefers-color-scheme:dark){:root{--page:#141517;--card:#1d1f22;--text:#e9e9e6;--soft:#a3a7ae;--line:#34373c;--accent:#8ab4f8;--on-accent:#101317;--bad:#f2938c;--well:#26292d}}
*{box-sizing:border-box}
body{margin:0;padding:24px 16px;background:var(--page);color:var(--text);font:16px/1.5 Inter,system-ui,sans-serif}
main{max-width:640px;margin:0 auto;padding:24px;background:var(--card);border:1px solid var(--line);border-radius:10px;overflow-wrap:anywhere}
h1{margin:2px 0 12px;font-size:22px;line-height:1.25}
.soft{margin:0;color:var(--soft);font-size:14px}
.text{white-space:pre-wrap}
.note{padding:10px 14px;border-left:3px solid var(--accent);background:var(--well);border-radius:4px}
.bad{border-color:var(--bad)}
table{width:100%;margin:16px 0;border-collapse:collapse}
a{color:var(--accent)}
figure{margin:16px 0}
img,iframe{display:block;max-width:100%;margin-top:6px;border:1px solid var(--line);border-radius:6px}
iframe{width:100%;height:420px}
caption{text-align:left;padding-bottom:6px;color:var(--soft);font-size:14px}
th,td{padding:8px 0;border-top:1px solid var(--line);text-align:left;vertical-align:top}
th{width:30%;padding-right:12px;font-weight:500;color:var(--soft)}
td,code,.code{font:14px/1.6 ui-monospace,monospace;white-space:pre-wrap}
label,summary{display:block;margin:14px 0 4px;font-size:14px;color:var(--soft)}
fieldset{margin:14px 0 0;padding:0;border:0}
legend{padding:0;font-size:14px;color:var(--soft)}
fieldset label{margin:0;padding:8px 0;font-size:16px;color:inherit}
summary{display:list-item;cursor:pointer}
textarea{width:100%;padding:8px 10px;border:1px solid var(--line);border-radius:6px;background:var(--page);color:inherit;font:inherit}
.buttons{display:flex;flex-wrap:wrap;gap:10px;margin:18px 0}
button{min-height:44px;padding:0 20px;border:1px solid var(--line);border-radius:6px;background:none;color:inherit;font:inherit;font-weight:600;cursor:pointer}
button:first-child{border-color:var(--accent);background:var(--accent);color:var(--on-accent)}
:focus-visible{outline:2px solid var(--accent);outline-offset:2px}
`;

export const styleHash = createHash("sha256").update(style).digest("base64");
