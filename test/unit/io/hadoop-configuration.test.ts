// biome-ignore-all lint/suspicious/noTemplateCurlyInString: Hadoop's variables are written that way
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir, userInfo } from "node:os";
import { dirname, join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { Settings } from "../../../src/base/conf/settings.js";
import { FileSystems } from "../../../src/io/fs/file-systems.js";
import { joinPath, nameOf, parentOf, rootOf } from "../../../src/io/fs/path.js";
import { nameNodeOrigins, webHdfsUrls } from "../../../src/io/fs/webhdfs/addresses.js";
import { HadoopConfiguration } from "../../../src/io/hadoop/configuration.js";

const property = (name, value, extra = "") =>
  `<property><name>${name}</name><value>${value}</value>${extra}</property>`;
const site = (...parts) =>
  `<?xml version="1.0"?>\n<?xml-stylesheet type="text/xsl" href="configuration.xsl"?>\n<!-- licence -->
<configuration xmlns:xi="http://www.w3.org/2001/XInclude">${parts.join("\n")}</configuration>`;

function folderWith(files: Record<string, string>) {
  const folder = mkdtempSync(join(tmpdir(), "spindle-site-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

const load = (files, settings = {}) =>
  HadoopConfiguration.load(new Settings(settings), { HADOOP_CONF_DIR: folderWith(files) });

describe("site files", () => {
  test("are read in every form that Hadoop takes", async () => {
    const configuration = await load({
      "core-site.xml": site(
        property(" padded ", " 007 "),
        '<property name="attributes" value="a&amp;b"/>',
        property("text", "&lt;a<![CDATA[<&amp;>]]><!-- note -->&#10;&#x6587;"),
        property("empty", ""),
      ),
      "hdfs-site.xml": "",
    });
    expect(configuration.toEntries()).toEqual({ padded: " 007 ", attributes: "a&b", text: "<a<&amp;>\n文" });
    expect(configuration.get("padded")).toBe("007");
    expect(configuration.get("constructor")).toBeUndefined();
  });

  test("override each other unless final, and yield to spark.hadoop.*", async () => {
    const final = "<final>true</final>";
    const configuration = await load(
      {
        "core-site.xml": site(property("a", "core"), property("b", "core", final), property("c", "core", final)),
        "yarn-site.xml": site(property("a", "yarn"), property("b", "yarn")),
      },
      { "spark.hadoop.c": "mine" },
    );
    expect(configuration.toEntries()).toEqual({ a: "yarn", b: "core", c: "mine" });
  });

  test("come from HADOOP_CONF_DIR before YARN_CONF_DIR", async () => {
    const configuration = await HadoopConfiguration.load(new Settings(), {
      HADOOP_CONF_DIR: folderWith({ "core-site.xml": site(property("a", "first")) }),
      YARN_CONF_DIR: folderWith({
        "core-site.xml": site(property("a", "second")),
        "yarn-site.xml": site(property("b", "b")),
      }),
    });
    expect(configuration.toEntries()).toEqual({ a: "first", b: "b" });
  });

  test("include others, relative to themselves", async () => {
    const configuration = await load({
      "core-site.xml": site(
        '<xi:include href="more/one.xml"/>',
        `<xi:include href="absent.xml"><xi:fallback>${property("b", "fallback")}</xi:fallback></xi:include>`,
      ),
      "more/one.xml": site('<xi:include href="two.xml"/>'),
      "more/two.xml": site(property("a", "included")),
    });
    expect(configuration.toEntries()).toEqual({ a: "included", b: "fallback" });
  });

  test.each([
    [site("<property><name>a</property>"), /core-site.xml: line 4/],
    [site('<xi:include href="absent.xml"/>'), /includes "absent.xml"/],
    [site('<xi:include href="core-site.xml"/>'), /includes itself/],
  ])("that are broken are named: %#", async (text, message) => {
    await expect(load({ "core-site.xml": text })).rejects.toThrow(message);
  });

  test("travel as settings to a process whose own site files differ", async () => {
    const sent = await load({ "core-site.xml": site(property("a", "${b}!"), property("b", "x")) });
    const received = await load({ "core-site.xml": site(property("c", "of the node")) }, sent.toSettings());
    expect(received.toEntries()).toEqual({ a: "x!", b: "x" });
  });
});

test.each([
  ["${a}/${b}", "1/12"],
  ["${user.name}", userInfo().username],
  ["${env.SET} ${env.EMPTY:-d} [${env.EMPTY-d}] ${env.UNSET-d}", "set d [] d"],
  ["${unknown} ${a}", "${unknown} ${a}"],
  ["${a}${tested}", "${a}${tested}"],
  ["${dollars}", "$& $1"],
])("expands %s", (tested, expected) => {
  const entries = { a: "1", b: "${a}2", dollars: "$& $1", tested };
  expect(new HadoopConfiguration(entries, [], { SET: "set", EMPTY: "" }).get("tested")).toBe(expected);
});

test("refuses variables that refer to each other", () => {
  expect(() => new HadoopConfiguration({ a: "${b}", b: "${a}" }).get("a")).toThrow("refer to each other");
});

describe("the web address of a NameNode", () => {
  const single = { "fs.defaultFS": "hdfs://nn:9000", "dfs.namenode.http-address": "0.0.0.0:50070" };
  const ha = {
    "fs.defaultFS": "hdfs://ns",
    "dfs.nameservices": "ns, plain",
    "dfs.ha.namenodes.ns": "a,b",
    "dfs.namenode.rpc-address.ns.a": "one:8020",
    "dfs.namenode.rpc-address.ns.b": "two:8020",
    "dfs.namenode.http-address.ns.a": "one:81",
    "dfs.namenode.rpc-address.plain": "three:8020",
  };
  test.each([
    ["hdfs://nn:8020/", {}, ["http://nn:9870"]],
    ["hdfs://nn:9000/", single, ["http://nn:50070"]],
    ["hdfs://other:9000/", single, ["http://other:9870"]],
    ["hdfs://nn:9000/", { ...single, "dfs.http.policy": "HTTPS_ONLY" }, ["https://nn:9871"]],
    ["webhdfs://httpfs:14000/", single, ["http://httpfs:14000"]],
    ["swebhdfs://nn/", single, ["https://nn:9871"]],
    ["hdfs://ns/", ha, ["http://one:81", "http://two:9870"]],
    ["hdfs://one:8020/", ha, ["http://one:81"]],
    ["hdfs://plain/", ha, ["http://three:9870"]],
  ])("%s %#", (root, entries, origins) => {
    expect(nameNodeOrigins(root, new HadoopConfiguration(entries))).toEqual(origins);
  });
});

describe("paths", () => {
  const qualify = (path, defaultFs?: string) => {
    const settings = { "spindle.hadoop.readSiteFiles": "false", "spindle.hadoop.user": "ann" };
    return new FileSystems(
      new Settings({ ...settings, ...(defaultFs && { "spark.hadoop.fs.defaultFS": defaultFs }) }),
    ).qualify(path);
  };

  test.each([
    ["data/a b%20?#", undefined, `file://${process.cwd()}/data/a b%20?#`],
    ["12:30.log", undefined, `file://${process.cwd()}/12:30.log`],
    ["/tmp//x/../y/", undefined, "file:///tmp/y"],
    ["file:/tmp/x", "hdfs://nn:8020", "file:///tmp/x"],
    ["/data", "hdfs://nn:8020/", "hdfs://nn:8020/data"],
    ["hdfs:///data/*", "hdfs://ns", "hdfs://ns/data/*"],
    ["data", "hdfs://ns", "hdfs://ns/user/ann/data"],
    ["HDFS://other:1", "hdfs://ns", "hdfs://other:1/"],
  ])("%s on %s", async (path, defaultFs, qualified) => {
    expect(await qualify(path, defaultFs)).toBe(qualified);
  });

  test.each([
    ["", "cannot be empty"],
    ["hdfs:///data", "set HADOOP_CONF_DIR"],
    ["file://tmp/x", "starts with file:///"],
    ["ftp://host/x", "The schemes are file, hdfs"],
  ])("refuses '%s'", async (path, message) => {
    await expect(qualify(path)).rejects.toThrow(message);
  });

  test("are taken apart and put together", () => {
    expect(joinPath("hdfs://nn/", "a", "b c")).toBe("hdfs://nn/a/b c");
    expect([parentOf("hdfs://nn/a"), parentOf("file:///"), rootOf("file:///a/b")]).toEqual([
      "hdfs://nn/",
      "file:///",
      "file:///",
    ]);
    expect([nameOf("hdfs://nn/a/b?c"), nameOf("hdfs://nn/")]).toEqual(["b?c", ""]);
  });
});

test("Hadoop 2's web port is tried too, unless the site files give one", () => {
  const urls = (site = {}) => webHdfsUrls("hdfs://nn:8020/", new Settings(), new HadoopConfiguration(site));
  expect(urls()).toEqual(["http://nn:9870/webhdfs/v1", "http://nn:50070/webhdfs/v1"]);
  expect(urls({ "dfs.namenode.http-address": "0.0.0.0:81" })).toEqual(["http://nn:81/webhdfs/v1"]);
});
