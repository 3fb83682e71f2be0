import { expect, test } from "vitest";
import { tempFolder } from "../../support/context.js";
import { spindle, writeProgram } from "../../support/submit.js";
import { keys, openShell } from "../../support/terminal.js";

const flags = ["--master", "local[1]"];

test("a script prints CSV, takes variables, and stops at its first error", async () => {
  const cwd = tempFolder();
  const script = `-- a comment; with a semicolon
    create table t as select $\{n} n, 'a;"b"' s, '' e, cast(null as date) d;
    table t; select nope from t; drop table t`;
  const ended = await spindle(["sql", ...flags, "-d", "n=7", "-o", "csv", "-f", writeProgram(cwd, script, "s.sql")], {
    cwd,
  });
  expect(ended).toMatchObject({ code: 1, stdout: 'n,s,e,d\n7,"a;""b""","",\n' });
  expect(ended.stderr).toMatch(/UNRESOLVED_COLUMN[\s\S]*select nope from t\n +\^\^\^\^/);
  const variables = ["--hivevar", "a=n", "--hiveconf", "b=d"];
  const text = `select $\{hivevar:a}, $\{hiveconf:b} $\{unset} from t; exit; select 1`;
  const { stdout, stderr } = await spindle(["sql", ...flags, ...variables, "-o", "json", "-e", text], { cwd });
  expect(stdout).toBe('{"n":7,"d":null}\n');
  expect(stderr).toContain("{unset} is not set");
});

test("the prompt takes several lines, completes names, and goes on after an error", async () => {
  const prompt = await openShell(tempFolder(), flags, {}, "sql");
  await prompt.enter("create temporary view planets as select 8 total;");
  expect(await prompt.enter("selec 1;")).toContain("PARSE_SYNTAX_ERROR");
  prompt.type(`select * ${keys.enter}from plan${keys.tab}`);
  await prompt.shows(/planets/);
  expect(await prompt.enter(";")).toBe("+-----+\n|total|\n+-----+\n|8    |\n+-----+");
  prompt.type(keys.ctrlD);
  expect(await prompt.exit).toBe(0);
});
