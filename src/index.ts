import { shipByName } from "./base/closures/index.js";
import * as formats from "./io/formats/index.js";
import * as api from "./public.js";

export * from "./public.js";

// The build calls a class that refers to itself `_Name`, which is how its instances would be printed.
for (const [name, value] of Object.entries(api)) Object.defineProperty(value, "name", { value: name });

// A task that names one of these gets the executor's own, not a copy.
shipByName("spindle", { ...api });
shipByName("formats", { ...formats });
