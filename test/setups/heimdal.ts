import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { host, type Plan } from "../../docker/cluster/plan.js";
import { realm, users } from "../../docker/cluster/secure-profile.js";
import { cachedFolder } from "../../scripts/setup/cache.js";
import { run } from "../../scripts/setup/run.js";
import { changeDaemons } from "./support.js";

const libraries =
  "roken19 asn1-8 heimbase1 hcrypto5 wind0 hx509-5 krb5-26 heimntlm0 gssapi3 hdb9 kadm5clnt7 kadm5srv8 kafs0 otp0 sl0 kdc2";

/** Installing Debian's Heimdal would remove MIT's programs, so its packages are only unpacked. */
export function heimdal() {
  const root = cachedFolder("heimdal", (draft) => {
    const names = [
      ...libraries.split(" ").map((name) => `lib${name}-heimdal`),
      "heimdal-clients",
      "heimdal-kcm",
      "heimdal-kdc",
    ];
    run("apt-get", ["download", ...names], { cwd: draft });
    for (const file of readdirSync(draft)) run("dpkg-deb", ["-x", file, "."], { cwd: draft });
  });
  const libraryFolder = readdirSync(join(root, "usr/lib")).find((name) => name.endsWith("-linux-gnu"));
  return {
    env: { LD_LIBRARY_PATH: join(root, "usr/lib", libraryFolder) },
    kdc: join(root, "usr/lib/heimdal-servers/kdc"),
    kcm: join(root, "usr/sbin/kcm"),
    kadmin: join(root, "usr/bin/kadmin.heimdal"),
    kinit: join(root, "usr/bin/kinit.heimdal"),
  };
}

/** Gives a secure plan Heimdal's KDC in place of MIT's, and new keytabs from it. */
export function withHeimdalKdc(plan: Plan, clusterFolder: string): Plan {
  const { env, kdc, kadmin } = heimdal();
  const security = (name: string) => join(clusterFolder, "security", name);
  const port = run("sed", ["-n", "s/^kdc = .*://p", security("krb5.conf")]).trim();
  mkdirSync(security("heimdal"));
  const database = `dbname = sqlite:${security("heimdal/principals")}\nlog_file = ${security("heimdal/changes")}`;
  writeFileSync(
    security("heimdal.conf"),
    `[libdefaults]\ndefault_realm = ${realm}\n[logging]\nkdc = STDERR\n[kdc]\ndatabase = {\n${database}\n}\n`,
  );
  const admin = (...args: string[]) =>
    run(kadmin, ["-l", ...args], { env: { ...env, KRB5_CONFIG: security("heimdal.conf") } });
  admin("init", "--realm-max-ticket-life=1day", "--realm-max-renewable-life=1week", realm);
  const keytabs = {
    services: ["hdfs", "yarn", "HTTP"].map((name) => `${name}/${host}`),
    ...Object.fromEntries(users.map((name) => [name, [name]])),
  };
  for (const [name, principals] of Object.entries(keytabs)) {
    rmSync(security(`${name}.keytab`));
    admin("add", "--random-key", "--use-defaults", ...principals);
    admin("ext_keytab", "-k", security(`${name}.keytab`), ...principals);
  }
  const variables = `LD_LIBRARY_PATH=${env.LD_LIBRARY_PATH} KRB5_CONFIG=${security("heimdal.conf")}`;
  const started = changeDaemons(plan, /^kdc$/, () => ({
    command: `${variables} exec ${kdc} -c ${security("heimdal.conf")} --addresses=127.0.0.1 --ports=${port}`,
    readyLine: "KDC started",
  }));
  return changeDaemons(started, /./, ({ firstRun }) => ({
    firstRun: firstRun?.replace("commencing operation", "KDC started"),
  }));
}
