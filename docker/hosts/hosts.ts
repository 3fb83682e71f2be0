import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { run } from "../../scripts/setup/run.js";
import { hidingScript } from "./disk.js";
import { Host, type HostRecord, hostsFile } from "./host.js";
import { holderRuns, quoted, requireNamespaces, signal, startHolder } from "./namespaces.js";

export type { Host } from "./host.js";

export interface HostOptions {
  /** A bare host has its own /tmp, and sees neither the project, the home folder, Node nor npm packages. */
  bare?: boolean;
  /** Files and folders that a bare host sees all the same, each at its real path. */
  shows?: readonly string[];
  /** Further files and folders that it does not see. */
  hides?: readonly string[];
}

export interface HostsOptions {
  /** For the hosts' disks. The default is a temporary folder, which `stop` removes. */
  folder?: string;
  /** Keeps the hosts after this process exits. Otherwise they and all that runs on them end with it. */
  detached?: boolean;
}

interface Description {
  readonly temporary: boolean;
  readonly switchHolder: number;
  readonly hosts: HostRecord[];
}

const descriptionFile = "hosts.json";

/**
 * Several machines on one switch, each with its own network, host name, /etc/hosts and disk. Their network is joined to
 * no other, the caller's included, so any ports may be used and any number of sets can exist at once.
 */
export class Hosts {
  readonly all: readonly Host[];

  private constructor(
    readonly folder: string,
    private readonly description: Description,
  ) {
    const addresses = Object.fromEntries(description.hosts.map(({ name, address }) => [name, address]));
    this.all = description.hosts.map((record) => new Host(record, addresses));
  }

  /** Takes the hosts by name. They get the addresses 10.77.0.1, 10.77.0.2 and so on. */
  static async start(wanted: Record<string, HostOptions>, options: HostsOptions = {}): Promise<Hosts> {
    const names = Object.keys(wanted);
    const odd = names.find((name) => !/^[a-z][a-z\d.-]*$/.test(name));
    if (odd !== undefined) throw new Error(`"${odd}" is not a host name. Use a-z, digits, dots and hyphens.`);
    requireNamespaces();
    if (options.folder) fs.mkdirSync(options.folder, { recursive: true });
    const folder = fs.realpathSync(options.folder ?? fs.mkdtempSync(join(tmpdir(), "spindle-hosts-")));
    const detached = options.detached ?? false;
    const switchHolder = await startHolder(folder, ["ip link add switch up type bridge"], detached);
    const description: Description = { temporary: options.folder === undefined, switchHolder, hosts: [] };
    const addresses = Object.fromEntries(names.map((name, index) => [name, `10.77.0.${index + 1}`]));
    try {
      for (const [index, name] of names.entries()) {
        const { bare = false, shows = [], hides = [] } = wanted[name];
        const place = { name, address: addresses[name], folder: join(folder, name), cable: `cable${index}` };
        const setUp = [...identity(place, addresses), ...cabling(place, switchHolder)];
        if (bare)
          setUp.push(
            ...hidingScript(join(place.folder, "tmp"), [folder, ...hides], [join(place.folder, "disk"), ...shows]),
          );
        const holder = await startHolder(place.folder, setUp, detached);
        description.hosts.push({ ...place, bare, holder, switchHolder });
        run("nsenter", [
          `--target=${switchHolder}`,
          "--net",
          "ip",
          "link",
          "set",
          place.cable,
          "up",
          "master",
          "switch",
        ]);
      }
    } catch (error) {
      await new Hosts(folder, description).stop();
      throw error;
    }
    fs.writeFileSync(join(folder, descriptionFile), JSON.stringify(description, null, 2));
    return new Hosts(folder, description);
  }

  /** The hosts that any process started in `folder`. */
  static open(folder: string): Hosts {
    const file = join(folder, descriptionFile);
    if (!fs.existsSync(file)) throw new Error(`There are no hosts in ${folder}.`);
    return new Hosts(fs.realpathSync(folder), JSON.parse(fs.readFileSync(file, "utf8")));
  }

  get(name: string): Host {
    const host = this.all.find((each) => each.name === name);
    if (!host) throw new Error(`No host is named ${name}: ${this.all.map((each) => each.name).join(", ")} are.`);
    return host;
  }

  /** Ends every process on every host, and with them the hosts. */
  async stop(): Promise<void> {
    await Promise.all(this.all.map((host) => host.endProcesses()));
    const { hosts, switchHolder, temporary } = this.description;
    for (const { holder, folder } of [...hosts, { holder: switchHolder, folder: this.folder }]) {
      if (holderRuns(holder, folder)) signal(holder, "SIGKILL");
    }
    if (temporary) fs.rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

type Place = Pick<HostRecord, "name" | "address" | "folder" | "cable">;

/** Makes a host's folder, and returns the shell lines that give it its name and have it look names up in its own file. */
function identity({ name, folder }: Place, addresses: Record<string, string>): string[] {
  for (const each of ["disk", "tmp"]) fs.mkdirSync(join(folder, each), { recursive: true });
  fs.chmodSync(join(folder, "tmp"), 0o1777);
  const files = { hosts: hostsFile(addresses), "nsswitch.conf": "passwd: files\ngroup: files\nhosts: files\n" };
  for (const [file, text] of Object.entries(files)) fs.writeFileSync(join(folder, file), text);
  return [
    `echo ${name} >/proc/sys/kernel/hostname`,
    ...Object.keys(files).map((file) => `mount --bind ${quoted(join(folder, file))} /etc/${file}`),
  ];
}

function cabling({ address, cable }: Place, switchHolder: number): string[] {
  return [
    "ip link set lo up",
    `ip link add eth0 type veth peer name ${cable} netns ${switchHolder}`,
    `ip address add ${address}/24 dev eth0`,
    "ip link set eth0 up",
  ];
}
