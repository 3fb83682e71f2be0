import { SpindleError, showValue } from "../../core/internal.js";
import { type Messaging, type PregelBlock, runVertexProgram, sendMessages } from "../blocks/messages.js";
import { type Active, receiveValues, shipValues } from "../blocks/routing.js";
import type { Blocks } from "../flow/blocks.js";
import type { Parts, Vertices } from "../flow/parts.js";
import { Rounds } from "../flow/rounds.js";
import type { VertexId } from "../model/edge.js";

export function checkRounds(name: string, rounds: number): number {
  if (rounds > 0 && (Number.isInteger(rounds) || rounds === Infinity)) return rounds;
  throw new SpindleError(`${name} must be a whole number from 1, but is ${showValue(rounds)}.`);
}

export interface PregelProgram<VD, ED, A> extends Messaging<VD, ED, A> {
  readonly name: string;
  program(id: VertexId, value: VD, message: A): VD;
  readonly maxRounds?: number;
}

/** All edges run in the first round, and after that those next to a vertex that got a message. */
export async function pregel<VD, ED, A>(parts: Parts<VD, ED>, how: PregelProgram<VD, ED, A>): Promise<Vertices<VD>> {
  const { grid } = parts;
  const { name, program, send, merge, direction = "either", maxRounds = Infinity } = how;
  const [edges, routes] = [parts.edges.forLoop(), parts.routes.forLoop()];
  const rounds = new Rounds(name, edges.rdd.context);
  let state: Blocks<PregelBlock<VD>> = parts.vertices;
  let ends: Blocks<Active<VD>> | undefined;
  do {
    const news = rounds.post(grid.mail(shipValues<VD>, ends ? "active" : "all", routes, state));
    ends = rounds.keep(
      ends
        ? grid.blocks(receiveValues<VD>, undefined, edges, news, rounds.carry(ends))
        : grid.blocks(receiveValues<VD>, undefined, edges, news),
    );
    const messages = rounds.post(grid.mail(sendMessages<VD, ED, A>, { send, merge, direction }, edges, ends));
    state = rounds.keep(
      grid.blocks(runVertexProgram<VD, A>, { program, merge }, routes, rounds.carry(state), messages),
    );
  } while ((await rounds.finish(state)) > 0 && rounds.count < maxRounds);
  rounds.end(state);
  return state;
}
