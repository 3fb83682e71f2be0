import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { host } from "../../../../docker/cluster/plan.js";
import { kdcEnvironment, makeRealm, realm } from "../../../../docker/cluster/secure-profile.js";
import { ensureKerberosPackage } from "../../../../scripts/setup/kerberos.js";
import { ensureSystemPackages } from "../../../../scripts/setup/system-packages.js";
import { tempFolder } from "../../../support/context.js";
import { spindle, succeeded } from "../../../support/submit.js";
import { freePort, startMetastore, startServer, writeSite } from "./servers.js";

test.each(["authentication", "privacy"])(
  "a metastore with Kerberos and %s takes a keytab, and no one without",
  async (protection) => {
    ensureSystemPackages([
      { name: "krb5-kdc", provides: "/usr/sbin/krb5kdc" },
      { name: "krb5-admin-server", provides: "/usr/sbin/kadmin.local" },
    ]);
    ensureKerberosPackage();
    const folder = tempFolder();
    const kdcPort = await freePort();
    makeRealm(folder, kdcPort);
    onTestFinished(await startServer("/usr/sbin/krb5kdc", ["-n"], kdcPort, folder, kdcEnvironment(folder)));
    const port = await freePort();
    const sasl = { "hive.metastore.sasl.enabled": true, "hive.metastore.kerberos.principal": `hdfs/${host}@${realm}` };
    const server = { ...sasl, "hive.metastore.kerberos.keytab.file": join(folder, "services.keytab") };
    const core = { "hadoop.security.authentication": "kerberos", "hadoop.rpc.protection": protection };
    onTestFinished(await startMetastore(folder, port, server, core, [`-Djava.security.krb5.conf=${folder}/krb5.conf`]));

    const env = {
      HIVE_CONF_DIR: folder,
      KRB5_CONFIG: join(folder, "krb5.conf"),
      KRB5CCNAME: `FILE:${folder}/no-tickets`,
    };
    const sql = (text: string, ...flags: string[]) =>
      spindle(["sql", "--master", "local[1]", "-o", "csv", "-e", text, ...flags], { env });
    const uris = { "hive.metastore.uris": `thrift://${host}:${port}` };
    writeSite(join(folder, "hive-site.xml"), { ...uris, ...sasl });
    const login = ["--principal", `alice@${realm}`, "--keytab", join(folder, "alice.keytab")];
    const { stdout } = await succeeded(sql("create table t using parquet as select 7 n; select * from t", ...login));
    expect(stdout).toBe("n\n7\n");
    expect((await sql("show tables")).stderr).toMatch(/you have no ticket/);

    writeSite(join(folder, "hive-site.xml"), uris);
    expect((await sql("show tables", ...login)).stderr).toMatch(/hive\.metastore\.sasl\.enabled/);
  },
);
