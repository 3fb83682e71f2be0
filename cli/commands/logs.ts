import type { LogChoice, LogPrinter } from "../../src/cluster/commands.js";
import { type ClusterOptions, chooseCluster, withCluster } from "../cluster.js";
import { write } from "../output.js";

/** Like `tail` with several files, it names the file whenever that changes. */
function withTitles(): LogPrinter {
  let last: string | undefined;
  return (title, bytes) => {
    if (title !== last) process.stdout.write(`${last ? "\n" : ""}==> ${title} <==\n`);
    last = title;
    return write(process.stdout, bytes);
  };
}

export async function logs(id: string, options: ClusterOptions & LogChoice): Promise<void> {
  const cluster = await chooseCluster(options);
  await withCluster(cluster, (commands, access) => commands.logs(access, id, options, withTitles()));
}
