import { createHash } from "node:crypto";
import { plural } from "../format.js";
import type { Application } from "../state/application.js";
import { type Content, Html, html } from "./html.js";
import { applicationBadge, note } from "./parts.js";
import { script } from "./script.js";
import { style } from "./style.js";

const tabs = {
  Jobs: "./",
  Stages: "stages",
  SQL: "queries",
  Streaming: "streams",
  Storage: "storage",
  Executors: "executors",
  Accumulators: "accumulators",
  Errors: "errors",
  Settings: "settings",
};

export interface Page {
  title: string;
  tab?: keyof typeof tabs;
  body: Content;
}

/** Only our own script runs, and nothing is loaded from anywhere. */
export const contentSecurityPolicy = [
  "default-src 'none'",
  `script-src 'sha256-${createHash("sha256").update(script).digest("base64")}'`,
  "style-src 'unsafe-inline'",
  "img-src data:",
  "connect-src 'self'",
  "base-uri 'none'",
  "frame-ancestors 'self'",
].join("; ");

const spool = "M4 3h12M4 17h12M6 8l8-2M6 11l8-2M6 14l8-2";
const icon = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 20"><path d="${spool}" stroke="#4a86ea" stroke-width="2" stroke-linecap="round"/></svg>`;
const logo = html`<svg width="20" height="20" aria-hidden="true"><path d="${spool}" stroke="currentColor" stroke-width="2" stroke-linecap="round"/></svg>`;
const themeButton = html`<button id="theme" title="Light or dark" aria-label="Light or dark"><svg width="16" height="16" aria-hidden="true">
<circle cx="8" cy="8" r="6.5" fill="none" stroke="currentColor" stroke-width="1.5"/><path d="M8 1.5a6.5 6.5 0 0 1 0 13z" fill="currentColor"/></svg></button>`;

interface Frame {
  /** The relative link behind the logo. */
  root: string;
  /** Whether the page's address is a folder. */
  isHome: boolean;
  application?: Application;
  refreshMs?: number;
}

function navigation(application: Application, current: Page["tab"]): Html {
  const { jobCounts, totals } = application;
  const errors = jobCounts.failed + totals.failed;
  const sizes: Record<string, number> = { SQL: application.queries.size, Streaming: application.streams.size };
  const shown = Object.entries(tabs).filter(([name]) => sizes[name] !== 0);
  const links = shown.map(([name, link]) => {
    const count = name === "Errors" && errors > 0 && html` <span class="badge failed" aria-hidden="true">!</span>`;
    return html`<a href="${link}"${name === current && html` aria-current="page"`}>${name}${count}</a>`;
  });
  return html`<nav>${links}</nav>`;
}

function warnings(application: Application): Content {
  const { isLive, end, damagedLines } = application;
  return [
    !isLive &&
      !end &&
      note(
        "warning",
        "Incomplete",
        "This log has no end: the application is still running, was killed, or ended with an uncaught error.",
      ),
    damagedLines > 0 &&
      note(
        "warning",
        "Damaged",
        `${plural(damagedLines, "line")} of the event log could not be read, so figures may be too low.`,
      ),
  ];
}

export function renderDocument(page: Page, { root, isHome, application, refreshMs }: Frame): string {
  const summary = application?.summary;
  const attempt = summary?.attemptId !== undefined && ` · attempt ${summary.attemptId}`;
  const identity =
    summary &&
    html`<b>${summary.appName}</b>${applicationBadge(summary, application.isLive)}<small>${summary.appId}${attempt} · ${summary.user}</small>`;
  return html`<!doctype html>
<html lang="en"${isHome && html` data-home`}><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<title>${page.title} · ${summary?.appName ?? "Spindle"}</title><link rel="icon" href="data:image/svg+xml,${encodeURIComponent(icon)}">
<style>${new Html(style)}</style><script>${new Html(script)}</script></head>
<body><p id="gone" hidden>The server no longer answers; the application has probably ended. This is its last known state.</p>
<div id="page" data-application="${summary?.appId}" data-refresh="${refreshMs}">
<header><div class="identity"><a class="brand" href="${root}">${logo}Spindle</a>${identity}${themeButton}</div>${application && navigation(application, page.tab)}</header>
<main>${application && warnings(application)}${page.body}</main></div></body></html>`.text;
}
