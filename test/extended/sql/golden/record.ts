// passing.txt has a line for each golden file: its name, and the hashes of the statements that pass.
import { readFileSync, writeFileSync } from "node:fs";
import type { GoldenFile } from "./files.js";
import type { Outcome } from "./judge.js";

export interface FileResult {
  readonly file: GoldenFile;
  readonly outcomes: readonly Outcome[];
}

const path = new URL("passing.txt", import.meta.url);

export function readRecord(): Map<string, Set<string>> {
  const lines = readFileSync(path, "utf8").split("\n").filter(Boolean);
  return new Map(lines.map((line) => line.split(" ")).map(([name, ...hashes]) => [name, new Set(hashes)]));
}

/** Replaces the lines of these files. */
export function writeRecord(results: readonly FileResult[]): void {
  const record = readRecord();
  for (const { file, outcomes } of results) {
    const passing = file.statements.filter((_, index) => outcomes[index].verdict === "pass");
    record.set(file.name, new Set(passing.map(({ hash }) => hash)));
  }
  const lines = [...record].map(([name, hashes]) => `${[name, ...hashes].join(" ")}\n`);
  writeFileSync(path, lines.sort().join(""));
}
