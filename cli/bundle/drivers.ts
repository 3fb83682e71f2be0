import { findPackage, type InstalledPackage } from "../../src/base/closures/modules/package-tree.js";
import { s3Package } from "../../src/base/util/optional-packages.js";
import { runtimeFolder } from "../../src/base/util/runtime.js";

/** The packages that Spindle loads for a program which never imports them, each with the sign that it will. */
const signs: [name: string, sign: RegExp][] = [
  ["@platformatic/kafka", /"\/streaming\.js"|\bkafka\.bootstrap\.servers\b/],
  ["cassandra-driver", /"\/cassandra\.js"|\bcassandra:\/\/|["'`](org\.apache\.spark\.sql\.)?cassandra["'`]/i],
  ["mysql2", /"\/jdbc\.js"|\bjdbc:(mysql|mariadb):/],
  ["pg", /"\/jdbc\.js"|\bjdbc:postgres(ql)?:/],
  [s3Package, /\bs3a?:\/\/|\bfs\.s3a\./i],
];

/** The installed drivers that a bundled program's text, arguments or settings call for. */
export function storeDrivers(texts: readonly string[], programFolder: string): InstalledPackage[] {
  return signs
    .filter(([, sign]) => texts.some((text) => sign.test(text)))
    .flatMap(([name]) => findPackage(name, programFolder) ?? findPackage(name, runtimeFolder) ?? []);
}
