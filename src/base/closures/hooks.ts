/** A prototype member that says why its objects cannot travel to a task. */
export const refuseCapture: unique symbol = Symbol.for("spindle.refuseCapture");
/** A method whose result travels in place of the object. */
export const captureAs: unique symbol = Symbol.for("spindle.captureAs");
/** A method of a revived instance, whose result takes the instance's place. */
export const afterRevive: unique symbol = Symbol.for("spindle.afterRevive");

export interface Hooks {
  readonly [refuseCapture]?: string;
  [captureAs]?(): unknown;
  [afterRevive]?(): unknown;
}
