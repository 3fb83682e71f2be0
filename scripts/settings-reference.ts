import type { Setting } from "../src/base/conf/setting.js";
import { settingGroups } from "../src/base/conf/settings.js";

const introduction = `# Settings

<!-- Generated from src/base/conf/table by \`npm run docs\`. -->

A setting keeps Spark's name and units where the meaning is the same; Spindle's own start with \`spindle.\`. A misspelt
name gets a warning with the nearest one, and a value that is not valid is an error.

The first of these that gives a value wins:

1. \`SparkConf\` in the program
2. A flag of \`spindle submit\`, then \`--conf NAME=VALUE\`
3. \`--properties-file\`, or else \`spark-defaults.conf\` in \`SPINDLE_CONF_DIR\`, \`SPARK_CONF_DIR\` or the package's \`conf/\`

| Family | Meaning |
|---|---|
| \`spark.hadoop.NAME\` | Sets NAME as if it stood in Hadoop's site files. |
| \`spark.executorEnv.NAME\` | An environment variable of executors. |
| \`spark.yarn.appMasterEnv.NAME\` | One of the ApplicationMaster, and in cluster mode of the driver. |
`;

function row([name, { fallback, expects, doc }]: [string, Setting<unknown>]): string {
  const value = expects.replace(/^an? /, "").replace(/ such as .*/, "");
  const cells = [`\`${name}\``, fallback ? `\`${fallback}\`` : "", value, doc];
  return `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
}

/** The text of docs/settings.md. */
export function settingsReference(): string {
  const sections = Object.entries(settingGroups).map(([title, group]) =>
    [
      `## ${title}`,
      "",
      "| Name | Default | Value | Meaning |",
      "|---|---|---|---|",
      ...Object.entries(group).map(row),
      "",
    ].join("\n"),
  );
  return [introduction, ...sections].join("\n");
}
