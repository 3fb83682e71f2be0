import { duration, oneOf } from "../../../base/conf/setting.js";

export const protocolSettings = {
  "spindle.yarn.protocol": oneOf(
    "auto",
    "rest",
    "ipc",
  )("auto", "How to reach the ResourceManager. With auto, over REST unless it refuses that, and then over Hadoop IPC."),
  "spindle.yarn.connectTimeout": duration()("10s", "How long to look for an active ResourceManager at first."),
};
