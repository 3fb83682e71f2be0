import { S3 } from "@aws-sdk/client-s3";
import { describe, expect, test } from "vitest";
import { storeDrivers } from "../../../cli/bundle/drivers.js";
import { bucketSettings } from "../../../src/io/fs/s3/settings.js";
import { HadoopConfiguration } from "../../../src/io/hadoop/configuration.js";
import { parseTableAddress } from "../../../src/stores/hbase/gateway.js";
import { columnBytes, columnName } from "../../../src/stores/hbase/names.js";
import { parseAddress } from "../../../src/stores/jdbc/address.js";
import { replacePlaceholders } from "../../../src/stores/jdbc/placeholders.js";
import { cutPoints } from "../../../src/stores/jdbc/ranges.js";

describe("a database URL", () => {
  test.each([
    [
      "jdbc:mysql://db/shop?user=u&password=a%26b",
      { product: "mysql", port: 3306, user: "u", password: "a&b", tls: "prefer" },
    ],
    [
      "jdbc:mariadb://[::1]:7/?useSSL=false&serverTimezone=UTC",
      { host: "::1", port: 7, database: undefined, tls: "disable" },
    ],
    ["jdbc:mysql://db/shop?sslMode=VERIFY_IDENTITY&connectTimeout=500", { tls: "verify-full", connectTimeoutMs: 500 }],
    ["jdbc:mysql://db/shop?useSSL=true&verifyServerCertificate=true", { tls: "verify-ca" }],
    ["jdbc:postgresql://db/shop?ssl=true&connectTimeout=5", { port: 5432, tls: "verify-full", connectTimeoutMs: 5000 }],
    [
      "postgres://u:p%40@db/my%20shop?currentSchema=s",
      { product: "postgresql", password: "p@", database: "my shop", schema: "s" },
    ],
  ])("is read: %s", (url, expected) => {
    expect(parseAddress(url)).toMatchObject(expected);
  });

  test.each([
    "jdbc:oracle:thin:u/s3cr@db",
    "mysql://u:s3cr/et@db/shop",
    "mysql://u:12/s3cr@db/shop",
    "mysql://u:12?s3cr@db/shop",
    "mysql://u:s3cr%@db/shop",
    "mysql://db/shop?password=a#s3cr",
    "mysql://db/shop?password=a&s3cr",
    "mysql://db/shop;password=s3cr",
    "mysql://db/shop&password=s3cr",
    "mysql://db/shop?user=u;password=s3cr",
    "mysql://db/shop?user=u?password=s3cr",
  ])("that is wrong is not repeated: %s", (url) => {
    expect(() => parseAddress(url)).toThrow(/^(?!.*s3cr).*database URL/);
  });

  test("may not have a parameter that would be ignored", () => {
    expect(() => parseAddress("mysql://db/shop?sslmod=require")).toThrow(
      "The parameter sslmod of the database URL is not known",
    );
  });
});

test("PostgreSQL's placeholders are found outside its strings, names and comments", () => {
  const quoted = `'?''?', "?", E'\\'?', $$?$$, $a$ $$ ? $a$, /* ? */ -- ?\n`;
  expect(replacePlaceholders(`? ${quoted} doc ?? ?`, (n) => `$${n}`)).toBe(`$1 ${quoted} doc ? $2`);
});

test("a column is cut evenly, and not at all where its bounds are not finite", () => {
  expect(cutPoints("number", "-4.5", "3.9", 4)).toEqual([-2n, 0n, 2n]);
  expect(cutPoints("number", 1, 2, 8)).toEqual([2n]);
  expect(cutPoints("date", "2024-01-01", "2024-01-03 00:00:00.5+00", 2)).toEqual(["2024-01-02 00:00:00"]);
  for (const bound of [null, "NaN", Infinity]) expect(cutPoints("number", 0, bound, 2)).toEqual([]);
  for (const bound of ["0000-00-00", "-infinity", "0044-03-15 BC"])
    expect(cutPoints("date", bound, "2024-01-01", 2)).toEqual([]);
});

test("every HBase column has a name that gives its bytes back", () => {
  for (const text of [
    "a:plain",
    "a:\xc3\xa9",
    "a:\\",
    "a:\\x41",
    "a:\\\xff",
    "a:\xff\\x41",
    "a:\\\\x41",
    "a:\xef\xbb\xbf\0",
  ]) {
    const bytes = Buffer.from(text, "latin1");
    expect(columnBytes(columnName(bytes))).toEqual(bytes);
  }
  expect(columnName(Buffer.from("a:é\\"))).toBe("a:é\\");
});

test("an HBase URL that is wrong is not repeated, and a table's name cannot change a request", () => {
  for (const url of ["u:s3cr@host", "http://u:1/s3cr@host", "http://u:s3cr%@host", "http://host?s3cr"]) {
    expect(() => parseTableAddress(url, "t")).toThrow(/^(?!.*s3cr).*URL is not valid/);
  }
  for (const table of ["..", "a/b", "a?b", ""])
    expect(() => parseTableAddress("http://host", table)).toThrow("is named");
});

test("S3's settings are Hadoop's, and a bucket's own come first", () => {
  const read = (settings) => bucketSettings(new HadoopConfiguration(settings), "b");
  const endpoints = { "fs.s3a.endpoint": "other", "fs.s3a.bucket.b.endpoint": "s3.eu-west-2.amazonaws.com" };
  expect(read(endpoints).client).toMatchObject({
    endpoint: "https://s3.eu-west-2.amazonaws.com/",
    region: "eu-west-2",
  });
  expect(read({ "fs.s3a.block.size": "1M", "fs.s3a.multipart.size": "1" })).toMatchObject({
    blockSize: 2 ** 20,
    partSize: 5 * 2 ** 20,
  });
  expect(() => read({ "fs.s3a.access.key": "k" })).toThrow("Set both");
  expect(() => read({ "fs.s3a.encryption.algorithm": "CSE-KMS" })).toThrow("must be one of");
  expect(() => read({ "fs.s3a.block.size": "big" })).toThrow('fs.s3a.block.size is "big"');
});

test.each(["s3.amazonaws.com", "https://s3.amazonaws.com/"])(
  "the endpoint %s follows a bucket to its region",
  async (endpoint) => {
    const given = { "fs.s3a.endpoint": endpoint, "fs.s3a.access.key": "none", "fs.s3a.secret.key": "none" };
    const hosts = [];
    // Takes the place of the network.
    const requestHandler = {
      async handle({ hostname }) {
        hosts.push(hostname);
        const statusCode = hostname.includes("ap-south-2") ? 200 : 301;
        return { response: { statusCode, headers: { "x-amz-bucket-region": "ap-south-2" }, body: Buffer.alloc(0) } };
      },
    };
    const { client } = bucketSettings(new HadoopConfiguration(given), "lake");
    await new S3({ ...client, requestHandler, defaultsMode: "legacy", ignoreConfiguredEndpointUrls: true }).headObject({
      Bucket: "lake",
      Key: "k",
    });
    expect(hosts.at(-1)).toBe("lake.s3.ap-south-2.amazonaws.com");
  },
);

test("a bundle gets only the drivers that its program calls for", () => {
  const names = (text: string) => storeDrivers([text], process.cwd()).map(({ name }) => name);
  expect(names('load(runtime + "/index.js"); "hdfs://host/s3"')).toEqual([]);
  expect(names('load(runtime + "/jdbc.js")')).toEqual(["mysql2", "pg"]);
  expect(names("jdbc:postgresql://db/shop")).toEqual(["pg"]);
  for (const text of ['load(runtime + "/cassandra.js")', 'read.format("cassandra")', "cassandra://node/shop"]) {
    expect(names(text)).toEqual(["cassandra-driver"]);
  }
  expect(names("s3a://bucket/in")).toEqual(["@aws-sdk/client-s3"]);
});
