import type { Plan } from "../plan/plan.js";
import type { Query } from "../syntax/tree.js";
import { SqlError } from "../types/errors.js";
import type { AnalysisContext } from "./context.js";
import { Lookups } from "./lookups.js";
import { bindQuery } from "./queries.js";
import { planFor } from "./scope.js";
import { bindTerm } from "./terms.js";

/** Resolves a query's names and types in one pass, or says what is wrong with it. */
export async function analyse(query: Query, context: AnalysisContext): Promise<Plan> {
  const lookups = new Lookups(context);
  await lookups.load(query);
  try {
    return planFor(bindQuery(query, { dialect: context.dialect, lookups, instances: new Map(), bindQuery, bindTerm }));
  } catch (error) {
    if (!(error instanceof RangeError && error.message.includes("call stack"))) throw error;
    throw new SqlError("FAILED_TO_PARSE_TOO_COMPLEX", "The query is nested too deeply. Split it into steps or views.");
  }
}
