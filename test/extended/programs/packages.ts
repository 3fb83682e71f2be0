import { mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { projectRoot } from "../../../scripts/setup/cache.js";
import { npmPackages } from "../../../scripts/setup/npm.js";
import { userProject } from "../../support/projects.js";

export const installed = () =>
  npmPackages("programs", {
    ajv: "8.20.0",
    "big.js": "7.0.1",
    "bignumber.js": "11.1.5",
    "class-transformer": "0.5.1",
    "class-validator": "0.15.1",
    "date-fns": "4.4.0",
    dayjs: "1.11.23",
    "decimal.js": "10.6.0",
    "fs-extra": "11.4.1",
    handlebars: "4.7.10",
    jest: "30.5.2",
    lodash: "4.18.1",
    "lru-cache": "11.6.0",
    luxon: "3.7.2",
    moment: "2.31.0",
    pino: "10.4.0",
    "reflect-metadata": "0.2.2",
    typescript: "5.9.3",
    zod: "4.6.7",
  });

const app = join(import.meta.dirname, "app");

/** The files of `app/`. They end in `.txt` there, because their packages are not this project's. */
export const appFiles = Object.fromEntries(
  readdirSync(app).map((name) => [name.replace(/\.txt$/, ""), readFileSync(join(app, name), "utf8")]),
);

export const compilerOptions = {
  target: "es2022",
  experimentalDecorators: true,
  useDefineForClassFields: false,
  esModuleInterop: true,
};

/** A user's folder, with all the packages above. */
export function project(type, files) {
  const settings = { "package.json": JSON.stringify({ type }), "tsconfig.json": JSON.stringify({ compilerOptions }) };
  const folder = userProject({ ...settings, ...files }, ["spindle", "vitest"]);
  mkdirSync(join(folder, "node_modules"), { recursive: true });
  const packages = installed();
  for (const name of readdirSync(packages)) {
    if (!name.startsWith(".")) symlinkSync(join(packages, name), join(folder, "node_modules", name));
  }
  return folder;
}

export const tsx = join(projectRoot, "node_modules/tsx/dist/cli.mjs");
