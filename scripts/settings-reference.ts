import type { Setting } from "../src/base/conf/setting.js";
import { settingFamilies, settingGroups } from "../src/base/conf/settings.js";
// For the settings that the managers declare.
import "../src/cluster/managers.js";

const families = Object.entries(settingFamilies).map(([prefix, meaning]) => `| \`${prefix}NAME\` | ${meaning} |`);

const introduction = `# Settings

<!-- Generated from src/base/conf/table and src/cluster/*/settings.ts by \`npm run docs\`. -->

A setting keeps Spark's name and units where the meaning is the same; Spindle's own start with \`spindle.\`. A misspelt
name gets a warning with the nearest one, and a value that is not valid is an error.

The first of these that gives a value wins:

1. \`SparkConf\` in the program
2. A flag of \`spindle submit\`, then \`--conf NAME=VALUE\`
3. \`--properties-file\`, or else \`spark-defaults.conf\` in \`SPINDLE_CONF_DIR\`, \`SPARK_CONF_DIR\` or the package's \`conf/\`

| Family | Meaning |
|---|---|
${families.join("\n")}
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
