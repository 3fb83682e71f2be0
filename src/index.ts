import * as api from "./public.js";
import { shipPublic } from "./tasks.js";

export * from "./public.js";

shipPublic({ ...api });
