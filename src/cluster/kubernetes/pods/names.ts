import { randomBytes } from "node:crypto";
import type { Container, Pod } from "../api/objects.js";

/** Spark's labels, so that dashboards and network policies for Spark fit, and two of our own. */
export const labels = {
  application: "spark-app-selector",
  name: "spark-app-name",
  role: "spark-role",
  executor: "spark-exec-id",
  manager: "app.kubernetes.io/managed-by",
  /** The executors of one SparkContext. A cluster-mode program may make several. */
  pool: "spindle-pool",
} as const;

export const annotations = {
  name: "spindle-app-name",
  user: "spindle-user",
  /** kubectl reads it too, for `logs` and `exec`. */
  container: "kubectl.kubernetes.io/default-container",
} as const;

export function applicationLabels(applicationId: string): Record<string, string> {
  return { [labels.manager]: "spindle", [labels.application]: applicationId };
}

export function selector(wanted: Readonly<Record<string, string>>): string {
  return Object.entries(wanted)
    .map(([name, value]) => `${name}=${value}`)
    .join();
}

/** What is left of any text in the letters that every kind of name and label allows. */
export function slug(text: string): string {
  const plain = text.toLowerCase().replace(/[^a-z\d]+/g, "-");
  return plain.replace(/^-/, "").slice(0, 30).replace(/-$/, "") || "spindle";
}

export function uniqueName(applicationName: string): string {
  return `${slug(applicationName)}-${randomBytes(5).toString("hex")}`;
}

/** The container that runs Spindle, among a template's sidecars. */
export function mainContainer({ metadata, spec }: Pod): Container {
  return (
    spec.containers.find(({ name }) => name === metadata.annotations?.[annotations.container]) ?? spec.containers[0]
  );
}
