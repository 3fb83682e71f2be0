/** Statements whose rows SQL leaves open, by file and hash. Other rows are no fault here, but do not count as a pass. */
const unspecified: Record<string, Record<string, string>> = {};

export function isUnspecified(file: string, hash: string): boolean {
  return Object.values(unspecified).some((files) => files[file]?.split(" ").includes(hash));
}
