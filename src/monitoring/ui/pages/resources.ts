import { formatBytes, formatCount, plural } from "../format.js";
import type { Application, Executor } from "../state/application.js";
import { blocksByExecutor, levelName, sizeOf } from "../state/storage.js";
import { type Content, html } from "./html.js";
import type { Page } from "./layout.js";
import { badge, clock, empty, firstLine, heading, logLinks, meter, nothing, section, size } from "./parts.js";
import { durationColumn, flowColumns, numberColumn, table } from "./table.js";

function executorStatus({ removed, totals, cores }: Executor, { isLive, end }: Application): Content {
  if (removed) return removed.isLost ? badge("failed", "lost") : badge("skipped", "removed");
  if (!isLive || end) return end ? badge("skipped", "stopped") : badge("unfinished", "unknown");
  return totals.running > 0
    ? badge("running", `${Math.min(cores, totals.running)} of ${cores} busy`)
    : badge("succeeded", "idle");
}

export function executorsPage(application: Application, query: URLSearchParams): Page {
  const executors = [...application.executors.values()];
  const blocks = application.storage.byExecutor();
  const cached = (executor: Executor): number => {
    const { memoryBytes, diskBytes } = sizeOf(blocks.get(executor.executorId) ?? []);
    return memoryBytes + diskBytes;
  };
  const place = ({ host, cores, memoryBytes, logUrls, removed }: Executor): Content => [
    html`${host} ${logLinks(logUrls)}<small>${plural(cores, "core")}${memoryBytes > 0 && `, ${formatBytes(memoryBytes)}`}</small>`,
    removed && html`<small>${clock(removed.time)} ${firstLine(removed.reason)}</small>`,
  ];
  const list = table<Executor>(
    executors,
    [
      { title: "Executor", key: (each) => each.executorId.padStart(12), cell: (each) => each.executorId },
      { title: "Host and logs", kind: "wide", key: (each) => each.host, cell: place },
      {
        title: "Status",
        key: (each) => Number(each.removed !== undefined),
        cell: (each) => executorStatus(each, application),
      },

      numberColumn("Tasks done", (each) => each.totals.succeeded),
      application.totals.failed > 0 &&
        numberColumn(
          "Failed",
          (each) => each.totals.failed,
          (count) => (count > 0 ? html`<span class="toned failed">${formatCount(count)}</span>` : nothing),
        ),
      durationColumn("Task time", (each) => each.totals.taskMs),
      blocks.size > 0 && numberColumn("Cached", cached, size),
      ...flowColumns(application.totals.metrics, (each: Executor) => each.totals.metrics),
    ],
    { query, name: "executors", order: "Executor" },
  );
  const body = [
    heading("Executors", "The processes that run tasks, one task on each core."),
    executors.length === 0 ? empty("No executor has started yet.") : list,
  ];
  return { title: "Executors", tab: "Executors", body };
}

export function storagePage(application: Application, query: URLSearchParams): Page {
  const top = heading(
    "Storage",
    "RDDs kept with cache or persist. A partition that is missing is computed again when it is needed.",
  );
  const rdds = application.storage.list().map((rdd) => ({ ...rdd, ...sizeOf(rdd.blocks) }));
  if (rdds.length === 0) return { title: "Storage", tab: "Storage", body: [top, empty("Nothing is cached.")] };
  const sizes = [
    numberColumn("In memory", (row: { memoryBytes: number }) => row.memoryBytes, size),
    numberColumn("On disk", (row: { diskBytes: number }) => row.diskBytes, size),
  ];
  const list = table<(typeof rdds)[number]>(
    rdds,
    [
      { title: "RDD", key: ({ info }) => info.id, cell: ({ info }) => info.id },
      {
        title: "Name",
        kind: "wide",
        cell: ({ info }) =>
          html`${!info.callSite.startsWith(info.name) && html`<b>${info.name}</b> `}${info.callSite}<small><code>${info.sourceLine}</code></small>`,
      },
      { title: "Level", cell: ({ info }) => levelName(info.storageLevel) },
      {
        title: "Partitions cached",
        cell: ({ info, partitions }) =>
          meter(partitions < info.numPartitions ? "warning" : "succeeded", partitions, info.numPartitions),
      },
      ...sizes,
    ],
    { query, name: "rdds" },
  );
  const places = rdds.flatMap(({ info, blocks }) =>
    [...blocksByExecutor(blocks)].map(([executorId, held]) => ({ rddId: info.id, executorId, ...sizeOf(held) })),
  );
  const where = table<(typeof places)[number]>(
    places,
    [
      { title: "RDD", key: (row) => row.rddId, cell: (row) => row.rddId },
      {
        title: "Executor",
        key: (row) => row.executorId.padStart(12),
        cell: (row) =>
          html`${row.executorId} <span class="quiet">${application.executors.get(row.executorId)?.host}</span>`,
      },
      numberColumn("Partitions", (row) => row.partitions),
      ...sizes,
    ],
    { query, name: "places" },
  );
  return { title: "Storage", tab: "Storage", body: [top, list, places.length > 0 && section("By executor", where)] };
}
