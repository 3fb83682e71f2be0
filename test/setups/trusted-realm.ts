import { randomUUID } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { host, type Plan, type PlanInput } from "../../docker/cluster/plan.js";
import { kdcEnvironment, realm } from "../../docker/cluster/secure-profile.js";
import { run } from "../../scripts/setup/run.js";

export const peopleRealm = "PEOPLE.TEST";

/**
 * Adds a second KDC, whose users the cluster's realm trusts, as it would a company's directory. `security/people` has
 * carol's keytab, and a krb5.conf to put before the cluster's.
 */
export function withTrustedRealm(plan: Plan, input: PlanInput): Plan {
  const [own, folder] = [join(input.folder, "security"), join(input.folder, "security/people")];
  const address = `127.0.0.1:${input.nextPort()}`;
  const section = (...lines: string[]) => `[realms]\n${peopleRealm} = {\n${lines.join("\n")}\n}\n`;
  mkdirSync(folder);
  writeFileSync(
    join(folder, "krb5.conf"),
    `[libdefaults]\ndefault_realm = ${peopleRealm}\n[domain_realm]\n${host} = ${realm}\n${section(`kdc = ${address}`)}`,
  );
  const database = [`database_name = ${folder}/principals`, `key_stash_file = ${folder}/stash`];
  writeFileSync(
    join(folder, "kdc.conf"),
    `[logging]\nkdc = STDERR\n${section(...database, `kdc_listen = ${address}`, `kdc_tcp_listen = ${address}`)}`,
  );
  const at = (cwd: string) => ({ cwd, env: kdcEnvironment(cwd) });
  const trust = `addprinc -pw ${randomUUID()} krbtgt/${realm}@${peopleRealm}\n`;
  run("kdb5_util", ["create", "-s", "-P", randomUUID()], at(folder));
  run("kadmin.local", [], { ...at(folder), input: `${trust}addprinc -randkey carol\nktadd -k carol.keytab carol\n` });
  run("kadmin.local", [], { ...at(own), input: trust });

  const [kdc] = plan.daemons;
  const second = { ...kdc, name: "people", command: kdc.command.replaceAll("/security/", "/security/people/") };
  const rules = `RULE:[1:$1@$0](.*@${peopleRealm})s/@.*//\nDEFAULT`;
  return {
    ...plan,
    serverSite: { ...plan.serverSite, "hadoop.security.auth_to_local": rules },
    daemons: [second, ...plan.daemons],
  };
}
