import { createHook } from "node:async_hooks";
import { types } from "node:util";
import { messageOf } from "../../util/errors.js";
import { shipByName } from "../modules/references.js";
import { revive } from "../revive/revive.js";
import { Unfollowable } from "./nodes.js";

let wasTripped = false;

function trip(): never {
  wasTripped = true;
  throw new Error("A trial reached for the outside.");
}

/** Stands in a trial for everything through which code could have an outside effect. */
export const tripwire: object = new Proxy(class {}, {
  apply: trip,
  construct: trip,
  set: trip,
  get: (_, key) => (typeof key === "symbol" ? undefined : tripwire),
});

shipByName("trial", { tripwire });

/** Runs a copy of a function that was captured with tripwires, and gives its result if it kept to itself. */
export function runTrial(bytes: Uint8Array, outside: string | undefined, mayStartWork: boolean): unknown {
  const make = revive(bytes) as () => unknown;
  const started: object[] = [];
  const hook = createHook({ init: (_id, _type, _trigger, resource) => void started.push(resource) }).enable();
  wasTripped = false;
  let outcome: { value: unknown } | { error: unknown };
  try {
    outcome = { value: make() };
  } catch (error) {
    outcome = { error };
  }
  hook.disable();
  if (mayStartWork) started.length = 0;
  for (const resource of started) {
    if (types.isPromise(resource)) resource.catch(() => {});
    else if ("refresh" in resource) clearTimeout(resource as NodeJS.Timeout);
  }
  if (wasTripped) throw new Unfollowable(`it uses ${outside ?? "the process"}, and might repeat an outside effect`);
  if (started.length > 0) throw new Unfollowable("it starts work that goes on afterwards");
  if ("error" in outcome) throw new Unfollowable(`a second run of it fails (${messageOf(outcome.error)})`);
  return outcome.value;
}
