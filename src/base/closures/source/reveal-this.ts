import type { AnyNode } from "acorn";
import { ancestor } from "acorn-walk";
import { onDemand } from "../../util/on-demand.js";
import { receiverOf } from "./free-names.js";

/** A function that returns the `this` of the arrow functions around which it is declared. */
export const thisGetterName = "$spindleThis";

// It names itself, because V8 keeps only the variables that some closure uses.
const declaration = `var ${thisGetterName} = () => (${thisGetterName}, this);`;

/**
 * V8 does not show the `this` of an arrow function, so this declares a variable that does, wherever one is needed.
 * Arrows stay arrows: esbuild's own lowering breaks class fields, `super` and derived constructors. No line moves, so
 * source maps stay true.
 */
export function revealThis(code: string): string {
  // Parsing is slow, and every bundle has the word in a comment of esbuild's.
  if (!/\bthis\b(?! is not an ESM$)/m.test(code) || !code.includes("=>")) return code;
  const bodies = new Set<number>();
  const wrapped = new Set<AnyNode>();
  const { parse } = onDemand("acorn");
  ancestor(parse(code, { ecmaVersion: "latest", allowAwaitOutsideFunction: true, allowImportExportEverywhere: true }), {
    ThisExpression(_node, _state, ancestors) {
      const path = ancestors as AnyNode[];
      const receiver = receiverOf(path);
      const inside = receiver ? path.slice(path.indexOf(receiver) + 1) : [];
      const arrow = inside.find((node) => node.type === "ArrowFunctionExpression");
      if (!arrow) return;
      if (inside[0].type === "BlockStatement") bodies.add(inside[0].start + 1);
      else wrapped.add(arrow);
    },
  });
  const insertions = [...bodies].map((offset): [number, string] => [offset, declaration]);
  for (const { start, end } of wrapped) insertions.push([start, `(() => { ${declaration} return `], [end, " })()"]);
  let result = "";
  let copied = 0;
  for (const [offset, text] of insertions.sort(([a], [b]) => a - b)) {
    result += code.slice(copied, offset) + text;
    copied = offset;
  }
  return result + code.slice(copied);
}
