import { type CipherGCM, createCipheriv, createDecipheriv, type DecipherGCM, randomBytes } from "node:crypto";
import { codeOf } from "../../../core/internal.js";
import type { Definition, Family } from "../binding/family.js";
import { fail } from "../errors.js";

const tagSize = 16;
const modes = new Map([
  ["ecb", { vectorSize: 0, padding: "pkcs" }],
  ["cbc", { vectorSize: 16, padding: "pkcs" }],
  ["gcm", { vectorSize: 12, padding: "none" }],
]);

function cipherOf(
  key: Uint8Array,
  mode: string,
  padding: string,
  extra: Uint8Array,
): { name: string; vectorSize: number; hasTag: boolean } {
  const found = modes.get(mode.toLowerCase());
  if (![16, 24, 32].includes(key.length))
    fail("INVALID_PARAMETER_VALUE.AES_KEY_LENGTH", `The key must have 16, 24 or 32 bytes, but has ${key.length}.`);
  if (!found || !["default", found.padding].includes(padding.toLowerCase()))
    return fail("UNSUPPORTED_FEATURE.AES_MODE", `There is no AES-${mode} with the padding ${padding}.`);
  const hasTag = mode.toLowerCase() === "gcm";
  if (extra.length > 0 && !hasTag) fail("UNSUPPORTED_FEATURE.AES_MODE_AAD", "Only GCM takes additional data.");
  return { name: `aes-${key.length * 8}-${mode.toLowerCase()}`, vectorSize: found.vectorSize, hasTag };
}

function encrypt(
  bytes: Uint8Array,
  key: Uint8Array,
  mode: string,
  padding: string,
  given: Uint8Array,
  extra: Uint8Array,
): Uint8Array {
  const { name, vectorSize, hasTag } = cipherOf(key, mode, padding, extra);
  if (given.length > 0 && vectorSize === 0)
    fail("UNSUPPORTED_FEATURE.AES_MODE_IV", "ECB takes no initialization vector.");
  if (given.length > 0 && given.length !== vectorSize)
    fail(
      "INVALID_PARAMETER_VALUE.AES_IV_LENGTH",
      `The initialization vector of ${mode} must have ${vectorSize} bytes.`,
    );
  const vector = given.length > 0 ? given : randomBytes(vectorSize);
  const cipher = createCipheriv(name, key, vector) as CipherGCM;
  if (hasTag) cipher.setAAD(extra);
  return Buffer.concat([vector, cipher.update(bytes), cipher.final(), ...(hasTag ? [cipher.getAuthTag()] : [])]);
}

function decrypt(bytes: Uint8Array, key: Uint8Array, mode: string, padding: string, extra: Uint8Array): Uint8Array {
  const { name, vectorSize, hasTag } = cipherOf(key, mode, padding, extra);
  try {
    const decipher = createDecipheriv(
      name,
      key,
      bytes.subarray(0, vectorSize),
      (hasTag ? { authTagLength: tagSize } : {}) as object,
    ) as DecipherGCM;
    if (hasTag) decipher.setAAD(extra).setAuthTag(bytes.subarray(vectorSize).subarray(-tagSize));
    return Buffer.concat([
      decipher.update(bytes.subarray(vectorSize, hasTag ? -tagSize : undefined)),
      decipher.final(),
    ]);
  } catch (error) {
    return fail(
      "INVALID_PARAMETER_VALUE.AES_CRYPTO_ERROR",
      `The value cannot be decrypted with this key and mode (${codeOf(error) ?? "it is not authentic"}).`,
    );
  }
}

const shared = "bytes: binary, key: binary, mode: string = 'GCM', padding: string = 'DEFAULT'";
const decrypting: Definition = {
  doc: "Decrypts what `aes_encrypt` gave.",
  takes: `${shared}, additionalData: binary = ''`,
  run: decrypt,
};

export const cipherFunctions: Family = {
  aes_encrypt: {
    doc: "Encrypts with AES in the mode GCM, CBC or ECB. The result starts with the initialization vector, which is random unless given.",
    takes: `${shared}, vector: binary = '', additionalData: binary = ''`,

    run: encrypt,
  },
  aes_decrypt: decrypting,
  try_aes_decrypt: {
    doc: "As `aes_decrypt`, but null where that fails.",
    takes: decrypting.takes,
    expand: (site) => site.attempt("aes_decrypt"),
  },
};
