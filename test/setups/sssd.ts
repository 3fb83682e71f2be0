import { mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { cachedFolder } from "../../scripts/setup/cache.js";
import { run } from "../../scripts/setup/run.js";

/**
 * Shell lines that run SSSD's KCM server in a mount namespace. Installing SSSD would change how the machine finds its
 * users, so its packages are unpacked and laid over that namespace's folders.
 */
export function sssdKcmScript(): string {
  const root = cachedFolder("sssd", (draft) => {
    const archives = join(draft, "archives");
    mkdirSync(join(archives, "partial"), { recursive: true });
    const options = ["-y", "--download-only", "--no-install-recommends", "-o", `Dir::Cache::archives=${archives}`];
    run("apt-get", ["install", ...options, "sssd-kcm"]);
    for (const file of readdirSync(archives).filter((name) => name.endsWith(".deb"))) {
      run("dpkg-deb", ["-x", join(archives, file), draft]);
    }
  });
  return [
    ...["usr", "etc"].map((name) => `mount -t overlay overlay -o lowerdir=${root}/${name}:/${name} /${name}`),
    ...["/var/lib", "/etc/sssd"].map((folder) => `mount -t tmpfs tmpfs ${folder}`),
    `export LD_LIBRARY_PATH=$(echo ${root}/lib/*-linux-gnu)`,
    "mkdir -p /var/lib/sss/db /var/lib/sss/secrets",
    "(umask 077; printf '[sssd]\\n[kcm]\\n' > /etc/sssd/sssd.conf)",
    "/usr/sbin/sssd --genconf-section=kcm --logger=stderr",
    "exec /usr/libexec/sssd/sssd_kcm --uid 0 --gid 0 --logger=stderr",
  ].join("; ");
}
