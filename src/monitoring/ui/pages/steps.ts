import type { StageInfo } from "../../events/events.js";
import { isPersisted } from "../state/storage.js";
import { type Html, html } from "./html.js";
import { badge } from "./parts.js";

/** One of the user's operations. */
export interface Step {
  operation: string;
  place: string;
  /** Left out when the step before is on the same line. */
  sourceLine?: string;
  persisted?: boolean;
}

function stepAt(callSite: string): Step {
  const [, operation = callSite, place = ""] = /^(.*?) at (.*)$/.exec(callSite) ?? [];
  return { operation, place };
}

/** In the order they run. An operation that makes several RDDs is one step. A long chain loses its middle. */
export function stepsOf(stage: StageInfo, limit: number): Step[] {
  const steps: Step[] = [];
  let previous: { callSite: string; sourceLine?: string } | undefined;
  for (const rdd of stage.rdds.toSorted((a, b) => a.id - b.id)) {
    if (rdd.callSite !== previous?.callSite) {
      steps.push({
        ...stepAt(rdd.callSite || rdd.name),
        sourceLine: rdd.sourceLine === previous?.sourceLine ? undefined : rdd.sourceLine?.trim(),
      });
    }
    steps[steps.length - 1].persisted ||= isPersisted(rdd);
    previous = rdd;
  }
  // A stage is named after what takes its output: a shuffle or an action.
  if (stage.name !== previous?.callSite) steps.push(stepAt(stage.name));
  if (steps.length <= limit) return steps;
  const kept = (limit - 1) >> 1;
  return [
    ...steps.slice(0, kept),
    { operation: "…", place: `${steps.length - 2 * kept} more steps` },
    ...steps.slice(-kept),
  ];
}

/** In pixels, as the style sheet draws them. */
export function stepsHeight(steps: readonly Step[]): number {
  return steps.reduce((height, step) => height + (step.sourceLine ? 44 : 24), 12);
}

export function stepList(steps: readonly Step[]): Html {
  const items = steps.map(({ operation, place, sourceLine, persisted }) => {
    const code = sourceLine && html`<code title="${sourceLine}">${sourceLine}</code>`;
    return html`<li><p><b>${operation}</b><small>${place}</small>${persisted && badge("succeeded", "cached")}</p>${code}</li>`;
  });
  return html`<ol class="steps">${items}</ol>`;
}
