// Rewrites docs/api. Run it through `npm run docs`, which first builds the declarations that it reads.
import { join } from "node:path";
import { projectRoot } from "../setup/cache.js";
import { generateApiReference } from "./generate.js";

generateApiReference(join(projectRoot, "docs/api"));
