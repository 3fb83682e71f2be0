import type { ClusterCommands } from "../../commands.js";
import { kill, list, status } from "./applications.js";
import { checks } from "./checks.js";
import { logs } from "./logs.js";
import { submit } from "./submit.js";

export const kubernetesCommands: ClusterCommands = { submit, status, list, kill, logs, checks };
