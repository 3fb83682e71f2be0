// Plain JavaScript, because it runs before anything that could load TypeScript has been built.
import { execFileSync } from "node:child_process";
import { chmodSync, copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = join(dirname(fileURLToPath(import.meta.url)), "..");
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

/** A cluster manager's own processes: `src/cluster/MANAGER/NAME-main.ts` is the entry `MANAGER-NAME`. */
function managerEntries() {
  const found = readdirSync(join(root, "src/cluster"), { recursive: true }).flatMap((path) => {
    const [, manager, name] = /^([\w-]+)[\\/]([\w-]+)-main\.ts$/.exec(path) ?? [];
    return manager && manager !== "local" ? [[`${manager}-${name}`, `src/cluster/${path}`]] : [];
  });
  return Object.fromEntries(found);
}

/** Each becomes `dist/NAME.js`. `dist` is flat and holds its libraries, so it is also the runtime sent to a cluster. */
const entries = {
  index: "src/index.ts",
  jdbc: "src/stores/jdbc/index.ts",
  "sql-streams": "src/streaming/structured/index.ts",
  streaming: "src/streaming/index.ts",
  hbase: "src/stores/hbase/index.ts",
  cassandra: "src/stores/cassandra/index.ts",
  sql: "src/sql/index.ts",
  "sql-rows": "src/sql/api/tasks.ts",
  "sql-tasks": "src/sql/execution/tasks/index.ts",
  "sql-files": "src/sql/sources/files/tasks.ts",
  "sql-jdbc": "src/sql/sources/jdbc/tasks.ts",
  "sql-cassandra": "src/sql/sources/cassandra/tasks.ts",
  graph: "src/graph/index.ts",
  ml: "src/ml/index.ts",

  executor: "src/cluster/local/executor-main.ts",
  tasks: "src/tasks.ts",
  worker: "src/engine/worker/main.ts",

  cli: "cli/main.ts",
  unbundled: "cli/unbundled.ts",

  am: "am/main.ts",
  program: "src/cluster/program-main.ts",
  ...managerEntries(),
};

/** To import a CommonJS package, Node first scans all of its text for exports. To require it, it does not. */
const requiredEsbuild = {
  name: "required-esbuild",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^esbuild$/, namespace: "file" }, ({ path }) => ({ path, namespace: "required" }));
    onLoad({ filter: /^/, namespace: "required" }, () => ({ contents: 'module.exports = require("esbuild");' }));
  },
};

/** To import one of its own modules, Node reads every export, and so loads parts that nothing here uses. */
function withoutBuiltInImports(code) {
  return code.replace(
    /^import (\{[^}]*\}) from ("node:[\w/]+");$/gm,
    (_, names, module) => `var ${names.replaceAll(" as ", ": ")} = process.getBuiltinModule(${module});`,
  );
}

/** The CommonJS libraries in the bundle call `require` for Node's own modules. */
function withRequire(code) {
  if (!/\brequire[(.]|typeof require\b/.test(code)) return code;
  const line = 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);\n';
  return code.replace(/^(#!.*\n)?/, (hashbang) => hashbang + line);
}

const { outputFiles } = await build({
  write: false,
  absWorkingDir: root,
  entryPoints: entries,
  outdir: "dist",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
  external: ["esbuild", ...Object.keys(manifest.peerDependencies ?? {})],
  plugins: [requiredEsbuild],
  loader: { ".css": "text", ".html": "text" },
  define: { SPINDLE_VERSION: JSON.stringify(manifest.version) },
  logLevel: "warning",
});
rmSync(join(root, "dist"), { recursive: true, force: true });
mkdirSync(join(root, "dist"));
for (const { path, text } of outputFiles) writeFileSync(path, withRequire(withoutBuiltInImports(text)));
// See src/base/util/on-demand.ts.
await build({
  absWorkingDir: root,
  entryPoints: { acorn: "acorn", pino: "pino" },
  outdir: "dist",
  outExtension: { ".js": ".cjs" },
  bundle: true,
  platform: "node",
  logLevel: "warning",
});
for (const { require: file } of Object.values(manifest.exports)) {
  if (file) copyFileSync(join(root, "scripts/require-entry.cjs"), join(root, file));
}
chmodSync(join(root, "dist/cli.js"), 0o755);

if (process.argv.includes("--types")) {
  // What stands in node_modules/.bin needs a shell on Windows.
  const tsc = join(root, "node_modules/typescript/bin/tsc");
  execFileSync(process.execPath, [tsc, "-p", "tsconfig.types.json"], { cwd: root, stdio: "inherit" });
}
