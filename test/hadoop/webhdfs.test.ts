import { randomBytes } from "node:crypto";
import { userInfo } from "node:os";
import { describe, expect, test, vi } from "vitest";
import { inChunks, readAll, testFileSystemContract } from "../support/file-system-contract.js";
import { type Fault, startGateway } from "../support/gateway.js";
import { clusterFileSystems, freshHdfsFolder, independentHdfs, testCluster } from "../support/hadoop.js";

async function open(settings: Record<string, string> = {}) {
  const folder = await freshHdfsFolder();
  const fileSystems = await clusterFileSystems(testCluster(), settings);
  return { fs: await fileSystems.get(folder), folder, fileSystems };
}

testFileSystemContract(open);

test("writes what another client reads, with the block size and permission asked for", async () => {
  const { fs, folder } = await open();
  const data = randomBytes(2_500_000);
  await fs.mkdir(`${folder}/private`, { permission: 0o700 });
  await fs.write(`${folder}/private/data`, data, { blockSize: 1024 * 1024, permission: 0o600 });

  const other = independentHdfs();
  expect((await other.read(`${folder}/private/data`)).equals(data)).toBe(true);
  expect(await other.stat(`${folder}/private`)).toMatchObject({ permission: "700", owner: userInfo().username });
  expect(await other.stat(`${folder}/private/data`)).toMatchObject({ permission: "600" });
  const [file] = await fs.list(`${folder}/private`);
  expect(await fs.blockLocations(file)).toEqual([
    { offset: 0, length: 1_048_576, hosts: ["localhost"] },
    { offset: 1_048_576, length: 1_048_576, hosts: ["localhost"] },
    { offset: 2_097_152, length: 402_848, hosts: ["localhost"] },
  ]);
});

test.each([
  ["077", "700", "600"],
  ["002", "775", "664"],
  ["u=rwx,g=rx,o=", "750", "640"],
  ["a+rwx,o-w", "775", "664"],
])("applies the site's umask %s, replication and block size", async (umask, folderMode, fileMode) => {
  const { fs, folder } = await open({
    "spark.hadoop.fs.permissions.umask-mode": umask,
    "spark.hadoop.dfs.replication": "2",
    "spark.hadoop.dfs.blocksize": "2M",
  });
  await fs.mkdir(`${folder}/out/_temporary`);
  await fs.write(`${folder}/out/data`, Buffer.from("a"));
  const { stat } = independentHdfs();
  expect(await stat(`${folder}/out`)).toMatchObject({ permission: folderMode });
  expect(await stat(`${folder}/out/data`)).toMatchObject({ permission: fileMode, replication: 2, blockSize: 2 ** 21 });
});

test("a folder's default ACL counts in place of the umask, and a umask that is not valid is refused", async () => {
  const { fs, folder } = await open({ "spark.hadoop.fs.permissions.umask-mode": "077" });
  const url = `${testCluster().urls.namenode}/webhdfs/v1${new URL(folder).pathname}?user.name=${userInfo().username}`;
  const set = await fetch(`${url}&op=MODIFYACLENTRIES&aclspec=default:group:team:rwx`, { method: "PUT" });
  expect(set.status).toBe(200);
  await fs.write(`${folder}/data`, Buffer.from("a"));
  expect(await independentHdfs().stat(`${folder}/data`)).toMatchObject({ permission: "664" });

  const wrong = await open({ "spark.hadoop.fs.permissions.umask-mode": "089" });
  await expect(wrong.fs.mkdir(`${folder}/more`)).rejects.toThrow('fs.permissions.umask-mode is "089"');
});

test("lists a folder of more than one page", async () => {
  const { fs, folder } = await open();
  const paths = Array.from({ length: 1010 }, (_, index) => `${folder}/a+b ${String(index).padStart(4, "0")}`);
  for (let start = 0; start < paths.length; start += 10) {
    await Promise.all(paths.slice(start, start + 10).map((path) => fs.mkdir(path)));
  }
  expect((await fs.list(folder)).map(({ path }) => path)).toEqual(paths);
}, 60_000);

test("says who was denied what, also in the middle of a large upload", async () => {
  const { fs, folder, fileSystems } = await open({ "spindle.hadoop.user": "stranger" });
  expect(await fileSystems.qualify("data")).toBe(`${testCluster().site["fs.defaultFS"]}/user/stranger/data`);
  await expect(fs.write(`${folder}/data`, inChunks(Buffer.alloc(40_000_000)))).rejects.toMatchObject({
    code: "EACCES",
    path: `${folder}/data`,
    message: expect.stringMatching(/user=stranger, access=WRITE.*Ask the path's owner/),
  });
  await expect(fs.status(`${folder}/a:b`)).rejects.toThrow("HDFS allows no colon in a name");
});

test("says that the RPC port is not the web port", async () => {
  const root = `${testCluster().site["fs.defaultFS"].replace("hdfs", "webhdfs")}/`;
  const fs = await (await clusterFileSystems()).get(root);
  await expect(fs.status(`${root}tmp`)).rejects.toThrow(/is the NameNode's RPC port/);
});

describe("when the network fails", () => {
  /** The first `times` requests of `op` suffer `fault`. */
  async function openWith(fault: Fault, op: string, { times = 1, onData = false } = {}) {
    let left = times;
    const gateway = await startGateway(testCluster(), {
      fault: (each, carriesData) => (each === op && carriesData === onData && left-- > 0 ? fault : undefined),
    });
    const direct = await open();
    const fs = await (await clusterFileSystems(testCluster(), gateway.settings)).get(direct.folder);
    return { ...direct, direct: direct.fs, fs, count: () => gateway.seen.filter((each) => each === op).length };
  }
  const data = randomBytes(1_000_000);

  test("a cut read goes on where it stopped", async () => {
    const { fs, direct, folder, count } = await openWith("cut-reply", "OPEN", { times: 3, onData: true });
    await direct.write(`${folder}/data`, data);
    expect((await readAll(fs.read(`${folder}/data`, { offset: 7 }))).equals(data.subarray(7))).toBe(true);
    expect(count()).toBeGreaterThanOrEqual(8);
  });

  test("a cut read does not go on in a file that was replaced", async () => {
    const { fs, direct, folder } = await openWith("cut-reply", "OPEN", { onData: true });
    await direct.write(`${folder}/data`, data);
    const reading = async () => {
      for await (const _ of fs.read(`${folder}/data`)) await direct.write(`${folder}/data`, data, { overwrite: true });
    };
    await expect(reading()).rejects.toThrow("replaced or removed while it was being read");
  });

  test.each(["cut-request", "lose-reply", "unavailable"] as const)("an upload begins again: %s", async (fault) => {
    const { fs, folder } = await openWith(fault, "CREATE", { onData: true });
    await fs.write(`${folder}/data`, inChunks(data));
    expect((await independentHdfs().read(`${folder}/data`)).equals(data)).toBe(true);
  });

  test("an upload that is too far along to begin again fails, and leaves nothing", async () => {
    const { fs, folder } = await openWith("lose-reply", "CREATE", { onData: true });
    await expect(fs.write(`${folder}/data`, inChunks(Buffer.alloc(9_000_000)))).rejects.toThrow("the upload broke off");
    expect(await independentHdfs().list(folder)).toEqual([]);
  });

  test("a rename whose reply was lost is checked, not repeated", async () => {
    const { fs, direct, folder, count } = await openWith("lose-reply", "RENAME");
    await direct.mkdir(`${folder}/from`);
    await fs.rename(`${folder}/from`, `${folder}/to`);
    expect(count()).toBe(1);
    expect(await independentHdfs().list(folder)).toEqual(["to"]);
  });

  test("a delete whose reply was lost still says that it deleted", async () => {
    const { fs, folder } = await openWith("lose-reply", "DELETE");
    expect(await fs.delete(folder)).toBe(true);
  });
});

test("reaches HDFS through a gateway with a password", async ({ onTestFinished }) => {
  onTestFinished(() => void vi.unstubAllEnvs());
  const gateway = await startGateway(testCluster(), { login: "guest:pass word:文" });
  const { fs, fileSystems } = await open({ ...gateway.settings, "spindle.hadoop.gateway.user": "guest" });

  vi.stubEnv("SPINDLE_GATEWAY_PASSWORD", "wrong");
  await expect(fileSystems.qualify("x")).rejects.toThrow(
    "Check spindle.hadoop.gateway.user and SPINDLE_GATEWAY_PASSWORD",
  );

  vi.stubEnv("SPINDLE_GATEWAY_PASSWORD", "pass word:文");
  const path = await fileSystems.qualify(`file-${randomBytes(6).toString("hex")}`);
  expect(path).toContain("/user/guest/file-");
  await fs.write(path, Buffer.from("hello"));
  expect(String(await readAll(fs.read(path)))).toBe("hello");
  expect(await independentHdfs().stat(path)).toMatchObject({ owner: "guest" });
});
