import { catalogName, defaultDatabase } from "../catalog/definitions.js";
import { SqlError } from "../types/errors.js";
import { requireDatabase } from "./finding.js";
import { keyOf } from "./lookup.js";
import { checkStorable, databaseName, globalDatabase } from "./names.js";
import type { Handlers } from "./results.js";

export const databaseCommands: Handlers<"use" | "createDatabase" | "alterDatabase" | "dropDatabase"> = {
  async use(state, { name, isCatalog }) {
    if (name.length === 1 && name[0].toLowerCase() === catalogName) return;
    if (isCatalog) throw new SqlError("CATALOG_NOT_FOUND", `There is no catalog ${name[0]}, only ${catalogName}.`);
    state.changeNames({ database: (await requireDatabase(state, databaseName(name))).name });
  },

  async createDatabase(state, { name: written, ifNotExists, comment, location, properties = {} }) {
    const { folders, settings } = state.shared;
    const name = databaseName(written);
    checkStorable(name);
    if (name === globalDatabase)
      throw new SqlError("_LEGACY_ERROR_TEMP_1066", `The name ${name} is kept for global views.`);
    const metastore = await state.shared.metastore();
    const warehouse = settings["spark.sql.warehouse.dir"] ?? (await requireDatabase(state, defaultDatabase)).location;
    const folder = await folders.qualify(location ?? `${warehouse}/${name}.db`);
    const isMade = await metastore.createDatabase({
      name,
      location: folder,
      comment,
      properties,
      owner: state.sc.sparkUser,
    });
    if (!isMade && !ifNotExists) throw new SqlError("SCHEMA_ALREADY_EXISTS", `The database ${name} exists already.`);
  },

  async alterDatabase(state, { name, comment, location, properties, unset = [] }) {
    const database = await requireDatabase(state, databaseName(name));
    const folder = location === undefined ? undefined : await state.shared.folders.qualify(location);
    await (await state.shared.metastore()).alterDatabase(database.name, (current) => ({
      ...current,
      comment: comment ?? current.comment,
      location: folder ?? current.location,
      properties: Object.fromEntries(
        Object.entries({ ...current.properties, ...properties }).filter(([key]) => !unset.includes(key)),
      ),
    }));
  },

  async dropDatabase(state, { name: written, ifExists, cascade }) {
    const name = databaseName(written);
    const metastore = await state.shared.metastore();
    if (name === defaultDatabase)
      throw new SqlError("UNSUPPORTED_FEATURE.DROP_DATABASE", "The default database cannot be dropped.");
    if (ifExists && !(await metastore.database(name))) return;
    await requireDatabase(state, name);
    const tables = await metastore.tableNames(name);
    if (!cascade && tables.length + (await metastore.functions(name)).length > 0) {
      throw new SqlError("SCHEMA_NOT_EMPTY", `The database ${name} is not empty. Add CASCADE to drop what is in it.`);
    }
    await metastore.dropDatabase(name, cascade);
    state.storedFunctions.clear();
    for (const key of tables.map((table) => keyOf({ database: name, name: table }))) {
      state.shared.caches.removeNamed(key);
      state.shared.caches.refresh(key);
    }
  },
};
