import type { OperatorInfo } from "../../events/events.js";
import { formatDuration, plural } from "../format.js";
import { type Html, html } from "./html.js";

const card = { width: 270, height: 54 };
const step = { x: card.width + 20, y: card.height + 30 };
/** An operator with this share of the query's time is marked. */
const costlyShare = 0.2;

interface Place {
  readonly column: number;
  readonly row: number;
}

/** The result is on top, and an operator stands over its first input. One that is read twice is drawn once. */
function arrange(operators: readonly OperatorInfo[]): Map<OperatorInfo, Place> {
  const byId = new Map(operators.map((operator) => [operator.id, operator]));
  const places = new Map<OperatorInfo, Place>();
  const waiting = operators.toReversed().map((operator) => ({ operator, row: 0 }));
  let [column, lastRow] = [-1, Infinity];
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    const { operator, row } = next;
    if (places.has(operator)) continue;
    if (row <= lastRow) column++;
    lastRow = row;
    places.set(operator, { column, row });
    const inputs = operator.inputIds.flatMap((id) => byId.get(id) ?? []);
    waiting.push(...inputs.toReversed().map((input) => ({ operator: input, row: row + 1 })));
  }
  return places;
}

function edge(input: OperatorInfo, from: Place, to: Place): Html {
  const [x, y] = [from.column * step.x + card.width / 2, from.row * step.y];
  const [endX, endY] = [to.column * step.x + card.width / 2, to.row * step.y + card.height];
  const isBeside = from.column > to.column;
  const path = isBeside ? `V${endY - card.height / 2}H${endX + card.width / 2}` : `L${endX} ${endY}`;
  const label = input.rows !== undefined && html`<text x="${x + 8}" y="${y - 10}">${plural(input.rows, "row")}</text>`;
  return html`<path d="M${x} ${y}${path}"/>${label}`;
}

export function operatorGraph(operators: readonly OperatorInfo[]): Html {
  const places = [...arrange(operators)];
  const byId = new Map(places.map((entry) => [entry[0].id, entry]));
  const totalMs = operators.reduce((sum, { timeMs }) => sum + (timeMs ?? 0), 0);
  const edges = places.flatMap(([{ inputIds }, to]) =>
    inputIds.flatMap((id) => {
      const input = byId.get(id);
      return input ? [edge(...input, to)] : [];
    }),
  );
  const cards = places.map(([{ name, detail, timeMs }, { column, row }]) => {
    const isCostly = timeMs !== undefined && timeMs > costlyShare * totalMs;
    const box = `left:${column * step.x}px;top:${row * step.y}px;width:${card.width}px;height:${card.height}px`;
    return html`<div class="operator${isCostly && " costly"}" style="${box}" title="${detail}">
<p><b>${name}</b><small>${timeMs !== undefined && formatDuration(timeMs)}</small></p><code>${detail}</code></div>`;
  });
  const width = Math.max(0, ...places.map(([, { column }]) => column * step.x + card.width));
  const height = Math.max(0, ...places.map(([, { row }]) => row * step.y + card.height));
  return html`<div class="card"><div class="operators" style="width:${width}px;height:${height}px">
<svg width="${width}" height="${height}" aria-hidden="true">${edges}</svg>${cards}</div></div>`;
}
