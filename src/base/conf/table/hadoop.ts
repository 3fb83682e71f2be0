import { duration, flag, list, text } from "../setting.js";

export const hadoopSettings = {
  "spindle.hadoop.user": text(
    undefined,
    "The user name given to a cluster without Kerberos. The default is the gateway's user, HADOOP_USER_NAME or the login name.",
  ),
  "spindle.hadoop.proxyUser": text(
    undefined,
    "The user to act for after logging in. The cluster's hadoop.proxyuser settings must allow it.",
  ),
  "spindle.hadoop.readSiteFiles": flag(
    "true",
    "Whether to read HADOOP_CONF_DIR and YARN_CONF_DIR. Executors do not: the driver sends them what it read.",
  ),
  "spindle.hadoop.http.timeout": duration()("60s", "How long a Hadoop web server may stay silent during a request."),
  "spindle.hadoop.retryTimeout": duration()(
    "120s",
    "How long an HDFS operation is retried while daemons restart or fail over.",
  ),
  "spindle.hadoop.ssl.caFile": text(
    undefined,
    "A PEM or JKS file of the authorities that signed the cluster's HTTPS certificates. The default is the trust store in ssl-client.xml, or else Node's own list.",
  ),
  "spindle.hadoop.ssl.ca": text(undefined, "The same authorities as PEM text, which is how they reach executors."),
  "spindle.hadoop.ssl.verify": flag("true", "Whether the cluster's HTTPS certificates are checked."),
  "spindle.hadoop.gateway.webhdfsUrl": text(
    undefined,
    "Where to reach the default file system from outside the cluster, such as https://knox:8443/gateway/default/webhdfs/v1 or http://httpfs:14000/webhdfs/v1.",
  ),
  "spindle.hadoop.gateway.resourceManagerUrl": text(
    undefined,
    "What stands for the ResourceManager's /ws/v1/cluster outside the cluster, such as https://knox:8443/gateway/default/resourcemanager/v1/cluster.",
  ),
  "spindle.hadoop.gateway.user": text(
    undefined,
    "The user for basic authentication at the gateway. The password is read from SPINDLE_GATEWAY_PASSWORD.",
  ),
  "spark.kerberos.principal": text(undefined, "The Kerberos principal to log in as, with spark.kerberos.keytab."),
  "spark.kerberos.keytab": text(undefined, "The principal's keytab file. It never leaves the submitting machine."),
  "spark.kerberos.access.hadoopFileSystems": list(
    "",
    "Kerberized file systems, besides the default one, that an application on a cluster needs delegation tokens for.",
  ),
  "spark.security.credentials.hive.enabled": flag(
    "true",
    "Whether a cluster-mode application gets a delegation token from a Hive metastore that uses Kerberos.",
  ),
};
