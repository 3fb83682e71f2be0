import { createHash, createHmac } from "node:crypto";
import { crc32 } from "node:zlib";
import type { Call } from "../../plan/expression.js";
import type { DataType } from "../../types/data-type.js";
import { someType } from "../../types/order.js";
import { exact, type Value } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import { excerpt, fail } from "../errors.js";
import { murmur3 } from "./murmur3.js";
import { hashValue } from "./values.js";
import { xxhash64 } from "./xxhash64.js";

function hexDigest(algorithm: string, bytes: Uint8Array): string {
  return createHash(algorithm).update(bytes).digest("hex");
}

function hashing<H>(
  doc: string,
  type: DataType,
  seed: H,
  hash: (bytes: Buffer, seed: H) => H,
  finish: (hash: H) => Value,
): Definition {
  return {
    doc,
    takes: "first: any, ...more: any",
    exported: "...values: any",
    nulls: "never",
    takesNulls: true,
    gives(site) {
      const holds = (kind: string): boolean => site.types.some((one) => someType(one, (part) => part.kind === kind));
      if (holds("map") && site.dialect.settings["spark.sql.legacy.allowHashOnMapType"] !== "true")
        site.mismatch("HASH_MAP_TYPE", "equal maps may differ in order, and so in their hashes");
      return holds("variant") ? site.mismatch("HASH_VARIANT_TYPE", "a variant has no hash") : type;
    },
    make:
      ({ args }: Call) =>
      (...values: Value[]) =>
        finish(values.reduce<H>((sofar, value, place) => hashValue(value, args[place].type, sofar, hash), seed)),
  };
}

const digest = { takes: "bytes: binary", gives: "string", nulls: "arguments" } as const;

export const digestFunctions: Family = {
  hash: hashing(
    "The same 32-bit Murmur3 hash of the arguments that Spark gives.",
    { kind: "int" },
    42,
    murmur3,
    (hash) => hash,
  ),
  xxhash64: hashing(
    "The same 64-bit xxHash of the arguments that Spark gives.",
    { kind: "bigint" },
    42n,
    xxhash64,
    (hash) => exact(BigInt.asIntN(64, hash)),
  ),
  md5: { ...digest, doc: "The MD5 digest, in hexadecimal.", run: (bytes: Uint8Array) => hexDigest("md5", bytes) },
  "sha1 sha": {
    ...digest,
    doc: "The SHA-1 digest, in hexadecimal.",
    run: (bytes: Uint8Array) => hexDigest("sha1", bytes),
  },
  sha2: {
    doc: "The SHA-2 digest of 224, 256, 384 or 512 bits, in hexadecimal. 0 means 256.",
    takes: "bytes: binary, bits: int",
    gives: "string",
    run: (bytes: Uint8Array, bits: number) =>
      [0, 224, 256, 384, 512].includes(bits) ? hexDigest(`sha${bits || 256}`, bytes) : null,
  },
  crc32: { ...digest, doc: "The CRC-32 checksum.", gives: "bigint", run: (bytes: Uint8Array) => crc32(bytes) },
  hmac: {
    doc: "The keyed digest of a message, by MD5, SHA-1 or a size of SHA-2.",
    takes: "key: binary, message: binary, algorithm: string lit = 'SHA-256'",
    run(key: Uint8Array, message: Uint8Array, algorithm: string) {
      if (!/^(md5|sha-?(1|224|256|384|512))$/i.test(algorithm))
        fail("INVALID_PARAMETER_VALUE.HMAC_ALGORITHM", `${excerpt(algorithm)} is not an algorithm such as 'SHA-256'.`);
      return createHmac(algorithm.replace("-", ""), key).update(message).digest();
    },
  },
};
