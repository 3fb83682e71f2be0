import { existsSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import type { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";

const variablePattern = /\$\{([^}$ ]+)\}/;
const maxSubstitutions = 20;

/** Hadoop's settings: the site files, overridden by `spark.hadoop.*`. */
export class HadoopConfiguration {
  /** @param folders where site files were read, for error messages */
  constructor(
    private readonly raw: Readonly<Record<string, string>> = {},
    readonly folders: readonly string[] = [],
    private readonly environment: NodeJS.ProcessEnv = process.env,
  ) {}

  static async load(settings: Settings, environment: NodeJS.ProcessEnv = process.env): Promise<HadoopConfiguration> {
    const named = [environment.HADOOP_CONF_DIR, environment.YARN_CONF_DIR].filter(
      (folder): folder is string => !!folder,
    );
    const folders = settings.get("spindle.hadoop.readSiteFiles") ? [...new Set(named)] : [];
    const site = folders.length > 0 ? (await import("./site-files.js")).readSiteFiles(folders) : {};
    const hive = settings.get("spindle.hadoop.readSiteFiles") ? await hiveSettings(folders, environment) : {};
    return new HadoopConfiguration({ ...site, ...hive, ...settings.withPrefix("spark.hadoop.") }, folders, environment);
  }

  /** The value with its variables expanded and white space trimmed. Undefined when it is unset or blank. */
  get(name: string): string | undefined {
    return this.getUntrimmed(name)?.trim() || undefined;
  }

  getUntrimmed(name: string): string | undefined {
    return Object.hasOwn(this.raw, name) ? this.expand(name) : undefined;
  }

  names(): string[] {
    return Object.keys(this.raw);
  }

  getList(name: string): string[] {
    return (this.get(name) ?? "").split(/\s*[,\n]\s*/).filter((item) => item !== "");
  }

  /** As in Hadoop, anything but true and false means `fallback`. */
  getBoolean(name: string, fallback: boolean): boolean {
    const word = this.get(name)?.toLowerCase();
    return word === "true" || word === "false" ? word === "true" : fallback;
  }

  get usesKerberos(): boolean {
    return this.get("hadoop.security.authentication")?.toLowerCase() === "kerberos";
  }

  /** Every value, expanded, as the constructor takes them. */
  toEntries(): Record<string, string> {
    const expanded = (name: string): string => {
      try {
        return this.expand(name);
      } catch {
        // A value that cannot be expanded fails only whoever reads it.
        return this.raw[name];
      }
    };
    return Object.fromEntries(Object.keys(this.raw).map((name) => [name, expanded(name)]));
  }

  /** Spindle settings from which `load` makes this configuration on a machine with no site files, or other ones. */
  toSettings(): Record<string, string> {
    const entries = Object.entries(this.toEntries()).map(([name, value]) => [`spark.hadoop.${name}`, value]);
    return { ...Object.fromEntries(entries), "spindle.hadoop.readSiteFiles": "false" };
  }

  private expand(name: string): string {
    let value = this.raw[name];
    for (let step = 0; step < maxSubstitutions; step++) {
      const match = variablePattern.exec(value);
      const replacement = match ? this.variable(match[1]) : undefined;
      if (!match || replacement === undefined) return value;
      if (replacement.includes(match[0])) return this.raw[name];
      value = value.slice(0, match.index) + replacement + value.slice(match.index + match[0].length);
    }
    throw new SpindleError(`The variables in the Hadoop setting ${name} refer to each other without end.`);
  }

  private variable(name: string): string | undefined {
    const fromEnvironment = /^env\.(.+?)(?:(:?-)(.*))?$/.exec(name);
    if (fromEnvironment) {
      const [, variable, operator, fallback] = fromEnvironment;
      const value =
        operator === ":-" ? this.environment[variable] || fallback : (this.environment[variable] ?? fallback);
      if (value !== undefined) return value;
    }
    // The Java system properties that site files commonly use.
    if (name === "user.name") return loginName();
    if (name === "user.home") return this.environment.HOME;
    return Object.hasOwn(this.raw, name) ? this.raw[name] : undefined;
  }
}

/** Only how to reach the metastore, since the file may also hold its database's password, and these go to the cluster. */
async function hiveSettings(
  folders: readonly string[],
  environment: NodeJS.ProcessEnv,
): Promise<Record<string, string>> {
  const { SPINDLE_CONF_DIR, SPARK_CONF_DIR, HIVE_CONF_DIR } = environment;
  const name = "hive-site.xml";
  const folder = [SPINDLE_CONF_DIR, SPARK_CONF_DIR, HIVE_CONF_DIR, ...folders].find(
    (each) => each && existsSync(join(each, name)),
  );
  const all = folder ? (await import("./site-files.js")).readSiteFiles([folder], [name]) : {};
  return Object.fromEntries(Object.entries(all).filter(([key]) => /^hive\.metastore\.(?!.*password)/i.test(key)));
}

function loginName(): string | undefined {
  try {
    return userInfo().username;
  } catch {
    // Containers often run under an id that has no account.
    return process.env.USER;
  }
}

/** The name that we log in with on a cluster without Kerberos. */
export function loginUser(settings: Settings): string | undefined {
  // Containers go past a gateway, and must be the user that it made of the submitter.
  const named = settings.get("spindle.hadoop.user") || settings.get("spindle.hadoop.gateway.user");
  return named || process.env.HADOOP_USER_NAME || loginName();
}

/** Whom we act for once we have logged in, with `--proxy-user`. */
export function proxyUser(settings: Settings): string | undefined {
  const user = settings.get("spindle.hadoop.proxyUser");
  // An empty variable in a script must not leave the job with the rights of the account that submits for others.
  if (user?.trim() === "") throw new SpindleError("--proxy-user (spindle.hadoop.proxyUser) names no user.");
  return user;
}

/** Who we are to a cluster without Kerberos. */
export function hadoopUser(settings: Settings): string | undefined {
  return proxyUser(settings) ?? loginUser(settings);
}
