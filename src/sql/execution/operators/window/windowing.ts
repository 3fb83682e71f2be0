import { withRoom } from "../../../columns/bytes.js";
import { Chunk } from "../../../columns/chunk.js";
import { rowOrder, type SortKey } from "../../../columns/ordering.js";
import { gather, whole } from "../../../columns/view.js";
import type { DataType } from "../../../types/data-type.js";
import { withOrigin } from "../../../types/errors.js";
import type { Operator, Runtime } from "../operator.js";
import { Edge, Places, type WindowFunction } from "./frames.js";
import { pageFunctionOf } from "./functions.js";
import { Pages } from "./pages.js";

/** Takes rows sorted by both lists of keys, and adds a column for each function. */
export interface WindowStep {
  readonly kind: "window";
  readonly types: readonly DataType[];
  readonly partitionBy: readonly SortKey[];
  readonly orderBy: readonly SortKey[];
  readonly functions: readonly WindowFunction[];
}

/** Holds rows until their partition is complete, and then does all complete partitions in one go. */
export class Windowing implements Operator {
  readonly chunksAre = "kept";
  private pages: Pages;
  /** Of the rows in `pages`. */
  private edges: Uint8Array = new Uint8Array(0);
  private readonly read: ReadonlySet<number>;
  private lastRow: Chunk | undefined;

  constructor(
    private readonly step: WindowStep,
    private readonly runtime: Runtime,
  ) {
    this.pages = new Pages(step.types, runtime);
    const keys = [...step.partitionBy, ...step.orderBy].map(({ ordinal }) => ordinal);
    this.read = new Set([...keys, ...step.functions.flatMap(({ args }) => args)]);
  }

  *push({ length, views }: Chunk): Generator<Chunk> {
    // Sorted rows lie scattered, so what is read more than once is copied together first.
    const chunk = new Chunk(
      length,
      views.map((view, ordinal) => (this.read.has(ordinal) ? whole(gather(view, length)) : view)),
    );
    const edges = this.edgesOf(chunk);
    const cut = edges.lastIndexOf(Edge.partition);
    if (cut >= 0) {
      this.hold(chunk.slice(0, cut), edges.subarray(0, cut));
      yield* this.finish();
    }
    this.hold(chunk.slice(Math.max(0, cut), chunk.length), edges.subarray(Math.max(0, cut)));
  }

  *finish(): Generator<Chunk> {
    const { pages, step } = this;
    const places = new Places(this.edges, pages.length);
    const functions = step.functions.map((fn) => pageFunctionOf(fn, pages, step.orderBy[0]));
    for (const place of pages.starts.keys()) {
      const page = pages.page(place);
      places.advance(page.length);
      const views = functions.map((compute, at) => {
        try {
          return whole(compute(places));
        } catch (error) {
          throw withOrigin(error, step.functions[at].call.origin);
        }
      });
      yield page.beside(views);
    }
    pages.dispose();
    this.pages = new Pages(step.types, this.runtime);
  }

  private hold(chunk: Chunk, edges: Uint8Array): void {
    this.edges = withRoom(this.edges, this.pages.length + chunk.length);
    this.edges.set(edges, this.pages.length);
    this.pages.add(chunk);
  }

  private edgesOf(chunk: Chunk): Uint8Array {
    const { partitionBy, orderBy } = this.step;
    const { lastRow } = this;
    const edges = new Uint8Array(chunk.length);
    const [partitions, peers] = [rowOrder(chunk, chunk, partitionBy), rowOrder(chunk, chunk, orderBy)];
    for (let row = 1; row < chunk.length; row++) {
      edges[row] = partitions(row - 1, row) !== 0 ? Edge.partition : peers(row - 1, row) !== 0 ? Edge.peers : Edge.none;
    }
    if (!lastRow || rowOrder(lastRow, chunk, partitionBy)(0, 0) !== 0) edges[0] = Edge.partition;
    else if (rowOrder(lastRow, chunk, orderBy)(0, 0) !== 0) edges[0] = Edge.peers;
    this.lastRow = chunk.slice(chunk.length - 1, chunk.length);
    return edges;
  }
}
