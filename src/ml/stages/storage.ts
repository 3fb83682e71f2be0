import { codeOf, currentFiles, type Files, type OutputFile, SpindleError } from "../../core/internal.js";
import { batchOfRows, rowsOfBatch } from "../../sql/columns/values.js";
import { namingFile, readInTask, type StoredFile } from "../../sql/sources/files/stored-file.js";
import { Options } from "../../sql/sources/options.js";
import { type DataType, type StructType, structType } from "../../sql/types/data-type.js";
import type { Dialect } from "../../sql/types/dialect.js";
import { fromUser, toUser } from "../../sql/types/rows.js";
import type { Value } from "../../sql/types/value.js";

// A saved stage is a folder in Spark's layout: one line of JSON in `metadata/`, and Parquet tables beside it. The
// driver reads and writes them itself, so a service needs no context and no executor.

const dialect: Dialect = { ansi: true, caseSensitive: true, timeZone: "UTC", now: 0, settings: {} };
const context = { dialect, options: new Options({}) };
const rowsPerFile = 20_000;

export function record(fields: Readonly<Record<string, DataType>>): StructType {
  return structType(Object.entries(fields).map(([name, type]) => ({ name, type, nullable: true })));
}

async function loadParquet() {
  const [{ parquet }, reader, types] = await Promise.all([
    import("../../sql/sources/parquet/format.js"),
    import("../../sql/sources/parquet/reader.js"),
    import("../../sql/sources/parquet/types.js"),
  ]);
  await parquet.prepare?.(context);
  return { parquet, ...reader, ...types };
}

function inMemory(path: string, bytes: Buffer): StoredFile {
  const readInto = (target: Buffer, offset: number, start: number, end: number): void =>
    void bytes.copy(target, offset, start, end);
  return {
    path,
    length: bytes.length,
    modificationTime: Date.now(),
    isRemote: false,
    largestBlock: 2 ** 30,
    readInto,
    close() {},
  };
}

export class Folder {
  private constructor(
    readonly path: string,
    private readonly files: Files,
  ) {}

  static at(path: string): Folder {
    if (typeof path !== "string" || path === "") throw new SpindleError("A model is saved in a folder. Give its path.");
    return new Folder(path.replace(/(?<=[^/:])\/+$/, ""), currentFiles());
  }

  child(name: string): Folder {
    return new Folder(`${this.path}/${name}`, this.files);
  }

  /** What was there stays until the new folder is whole. Only a saved stage is ever replaced. */
  async create(overwrite: boolean, write: (folder: Folder) => Promise<void>): Promise<void> {
    const { path, files } = this;
    const exists = await files.exists(path);
    const isTaken = exists && (await files.list(path)).length > 0;
    if (isTaken && !overwrite)
      throw new SpindleError(`${path} already exists. To replace it, save with { overwrite: true }.`);
    if (isTaken && !(await files.exists(`${path}/metadata`))) {
      throw new SpindleError(
        `${path} is not a saved model, so it was not replaced. Delete it, or choose another path.`,
      );
    }
    const draft = isTaken ? new Folder(`${path}.saving-${Math.random().toString(36).slice(2)}`, files) : this;
    try {
      await write(draft);
    } catch (error) {
      await files.delete(draft.path, { recursive: true }).catch(() => {});
      throw error;
    }
    if (!isTaken) return;
    await files.delete(path, { recursive: true });
    await files.rename(draft.path, path);
  }

  async writeMetadata(json: string): Promise<void> {
    await this.files.write(`${this.path}/metadata/part-00000`, `${json}\n`);
    await this.files.write(`${this.path}/metadata/_SUCCESS`, "");
  }

  async readMetadata(): Promise<Record<string, unknown>> {
    const parts = await Promise.all((await this.partsOf("metadata")).map((path) => this.files.read(path, "utf8")));
    try {
      return { ...JSON.parse(parts.join("")) };
    } catch {
      throw this.damaged("its metadata is not JSON");
    }
  }

  async writeTable(name: string, schema: StructType, rows: readonly object[]): Promise<void> {
    const output = (await loadParquet()).parquet.output?.(schema, context);
    const [convert, types] = [fromUser(schema, dialect), schema.fields.map(({ type }) => type)];
    for (let part = 0; output && (part === 0 || part * rowsPerFile < rows.length); part++) {
      const chunks: Buffer[] = [];
      const path = `${this.path}/${name}/part-${String(part).padStart(5, "0")}${output.extension}`;
      const file: OutputFile = { path, write: (data) => void chunks.push(Buffer.from(data as Uint8Array)) };
      const writer = output.open(file);
      const values = rows.slice(part * rowsPerFile, (part + 1) * rowsPerFile).map((row) => convert(row) as Value[]);
      await writer.write([batchOfRows(values, types)]);
      await writer.close?.();
      await this.files.write(path, Buffer.concat(chunks));
    }
    await this.files.write(`${this.path}/${name}/_SUCCESS`, "");
  }

  /** Rows as plain objects. With `wanted`, whose columns must all be there, BIGINT values are numbers. */
  async readTable<R>(name: string, wanted?: StructType): Promise<{ rows: R[]; schema: StructType }> {
    const { footerOf, readPart, schemaOf, typeSettingsOf } = await loadParquet();
    const rows: R[] = [];
    let schema = structType([]);
    for (const path of await this.partsOf(name)) {
      const file = inMemory(path, await this.files.read(path));
      try {
        schema = schemaOf(readInTask(file, footerOf(file)), typeSettingsOf(context), path);
        const lacking = wanted?.fields.find((field) => !schema.fields.some((own) => own.name === field.name));
        if (lacking) throw this.damaged(`its table ${name} has no column ${lacking.name}`);
        const [convert, types] = [
          toUser(wanted ? withoutBigints(schema) : schema, dialect),
          schema.fields.map(({ type }) => type),
        ];
        const scan = { ...context, schema, ordinals: [...types.keys()], test: undefined, leeway: 0 };
        for (const batch of readPart(file, { ...file, start: 0, end: file.length }, scan)) {
          for (const row of rowsOfBatch(batch, types)) rows.push(convert(row) as R);
        }
      } catch (error) {
        throw namingFile(path, error);
      }
    }
    return { rows, schema };
  }

  damaged(fault: string): SpindleError {
    return new SpindleError(`${this.path} is not a whole saved model: ${fault}.`);
  }

  private async partsOf(name: string): Promise<string[]> {
    const entries = await this.files.list(`${this.path}/${name}`).catch((error) => {
      if (codeOf(error) === "ENOENT") return [];
      throw error;
    });
    const parts = entries.filter((entry) => !entry.isDirectory && !/^[._]/.test(entry.name)).map(({ path }) => path);
    if (parts.length > 0) return parts.sort();
    throw this.damaged(`it has no files in ${name}/`);
  }
}

function withoutBigints(type: DataType): DataType {
  if (type.kind === "bigint") return { kind: "double" };
  if (type.kind === "array") return { ...type, element: withoutBigints(type.element) };
  if (type.kind !== "struct") return type;
  return { ...type, fields: type.fields.map((field) => ({ ...field, type: withoutBigints(field.type) })) };
}

/** A vector or matrix type under the name that Spark's older package gives it. Spark demands that for some models. */
export function asMllibType(type: StructType): StructType {
  const rename = (key: string): string => String(type.userType?.[key]).replace(".ml.", ".mllib.");
  return { ...type, userType: { ...type.userType, class: rename("class"), pyClass: rename("pyClass") } };
}
