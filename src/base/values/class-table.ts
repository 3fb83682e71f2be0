/** Names classes for the codec, so that instances get their methods back in another thread or process. */
export interface ClassTable {
  /** Throws, naming the class, when its instances cannot travel whole. */
  idOf(prototype: object): string;
  prototypeOf(id: string): object;
  /** Copies an object together with code that it holds. Only an application's own table can. */
  pack?(value: object): Uint8Array;
  unpack?(bytes: Uint8Array): object;
}
