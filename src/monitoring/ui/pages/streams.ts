import { formatBytes, formatCount, formatDuration, formatRough } from "../format.js";
import type { Application } from "../state/application.js";
import type { BatchRecord, Stream } from "../state/streams.js";
import { type Content, html } from "./html.js";
import type { Page } from "./layout.js";
import { badge, clock, empty, errorText, heading, note, section, toneOf } from "./parts.js";

interface Measure {
  readonly title: string;
  of(batch: BatchRecord, previous: BatchRecord | undefined): number | undefined;
  format(value: number): Content;
  /** Its axis starts at its least value, not at 0. */
  readonly isInstant?: boolean;
}

function inputRate({ inputRows, time, batchMs }: BatchRecord, previous: BatchRecord | undefined): number | undefined {
  return inputRows === undefined
    ? undefined
    : (1000 * inputRows) / Math.max(1, batchMs, time - (previous?.time ?? time));
}

const measures: readonly Measure[] = [
  { title: "Input rate", of: inputRate, format: (rate) => `${formatRough(rate)} rows/s` },
  { title: "Batch time", of: ({ batchMs }) => batchMs, format: formatDuration },
  { title: "Delay", of: ({ delayMs }) => delayMs, format: formatDuration },
  { title: "Lag", of: ({ lagRows }) => lagRows, format: (rows) => `${formatRough(rows)} rows` },
  { title: "State rows", of: ({ stateRows }) => stateRows, format: formatRough },
  { title: "State size", of: ({ stateBytes }) => stateBytes, format: formatBytes },
  {
    title: "Watermark",
    of: ({ watermark }) => watermark || undefined,
    format: (time) => clock(time, true),
    isInstant: true,
  },
];

function chart({ title, of, format, isInstant }: Measure, batches: readonly BatchRecord[]): Content {
  const points = batches.flatMap((batch, place) => {
    const value = of(batch, batches[place - 1]);
    return value === undefined ? [] : [{ place, value }];
  });
  if (points.length === 0) return false;
  const values = points.map(({ value }) => value);
  const [least, most] = [isInstant ? Math.min(...values) : 0, Math.max(...values)];
  const at = ({ place, value }: (typeof points)[number]): string =>
    `${((100 * place) / Math.max(1, batches.length - 1)).toFixed(2)},${(100 - (100 * (value - least)) / (most - least || 1)).toFixed(2)}`;
  return html`<div class="card chart"><p><span class="quiet">${title}</span><b>${format(values[values.length - 1])}</b></p>
<svg viewBox="0 0 100 100" preserveAspectRatio="none" role="img" aria-label="${title}"><polyline points="${at(points[0])} ${points.map(at).join(" ")}"/></svg>
<p><small>batches ${batches[0].batchId} to ${batches[batches.length - 1].batchId}</small><small>up to ${format(most)}</small></p></div>`;
}

function streamSection({ name, batches, batchCount, inputRows, end }: Stream, application: Application): Content {
  const status = !end ? "running" : end.error === undefined ? "succeeded" : "failed";
  const summary = html`${badge(toneOf(status, application), status === "succeeded" ? "stopped" : undefined)} ${formatCount(batchCount)} batches, ${formatCount(inputRows)} rows`;
  const body = [
    end?.error !== undefined && note("failed", "Failed", errorText(end.error, true)),
    html`<div class="charts">${measures.map((measure) => chart(measure, batches))}</div>`,
  ];
  return section(name, body, summary);
}

export function streamsPage(application: Application): Page {
  const streams = [...application.streams.values()].reverse().map((stream) => streamSection(stream, application));
  return {
    title: "Streaming",
    tab: "Streaming",
    body: [heading("Streams"), streams.length > 0 ? streams : empty("No stream has run a batch.")],
  };
}
