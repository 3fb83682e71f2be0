import { duration, flag } from "../setting.js";

export const networkSettings = {
  "spark.network.auth.rpcTimeout": duration()(
    "30s",
    "How long a new connection has to prove the application's secret.",
  ),
  "spark.ssl.rpc.enabled": flag(
    "false",
    "Encrypt the links between Spindle's own processes with TLS. The key comes from the application's secret, so there are no certificates.",
  ),
};
