// Becomes dist/NAME.cjs, for a runner whose own `require` cannot load an ES module, as Jest's cannot. Spindle is then
// loaded by Node itself, outside the runner's sandbox, and is told where the runner keeps the program's packages.
const { createRequire } = require("node:module");
const realProcess = require("node:vm").runInThisContext("process");
const Module = realProcess.getBuiltinModule("node:module");
module.exports = Module.createRequire(__filename)(__filename.replace(/\.cjs$/, ".js"));
if (createRequire !== Module.createRequire) Module[Symbol.for("spindle.useRunner")](createRequire);
