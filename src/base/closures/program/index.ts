import { type CaptureOptions, captureWithNotes } from "../capture/capture.js";
import { noteWitness } from "./live.js";
import { remaker } from "./remake.js";
import { setUpFor } from "./set-up.js";

let captures = 0;

/** Copies a graph of data and functions, with the values that their variables have now and the set-up that they need. */
export function capture(value: unknown, options: CaptureOptions, sequence: number = ++captures): Uint8Array {
  return captureWithNotes({ ...options, isDriver: true, sequence, remaker, noteWitness, setUpFor }, value).bytes;
}
