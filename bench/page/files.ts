import { readFileSync } from "node:fs";
import { join } from "node:path";
import { projectRoot } from "../../scripts/setup/cache.js";
import { chartOf } from "./chart.js";
import { withResults } from "./markers.js";
import { chartGroupsOf, headlinesOf, lossesOf } from "./overview.js";
import { sectionsOf } from "./sections.js";

/** The text of each file that shows the raw results in `folder`, by its path in the project. */
export function filesShowing(folder: string): Record<string, string> {
  const sections = sectionsOf(folder);
  const filled = (path: string, parts: Record<string, string>): string =>
    Object.entries(parts).reduce(
      (page, [marker, content]) => withResults(page, content, marker),
      readFileSync(join(projectRoot, path), "utf8"),
    );
  return {
    "README.md": filled("README.md", { headlines: headlinesOf(sections, "docs/performance.md") }),
    "docs/performance.md": filled("docs/performance.md", {
      headlines: headlinesOf(sections, ""),
      losses: lossesOf(sections),
      ...Object.fromEntries(sections.map(({ marker, markdown }) => [marker, markdown])),
    }),
    "docs/performance.svg": chartOf(chartGroupsOf(sections)),
  };
}
