import { duration } from "../../../base/conf/setting.js";

export const protocolSettings = {
  "spindle.yarn.connectTimeout": duration()("10s", "How long to look for an active ResourceManager at first."),
};
