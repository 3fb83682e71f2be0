/** The entry for `key`, made by `create` if there is none. */
export function entryOf<K, V>(map: Map<K, V>, key: K, create: () => V): V {
  let value = map.get(key);
  if (value === undefined) {
    value = create();
    map.set(key, value);
  }
  return value;
}

/** 0, 1, ... `count - 1`. */
export function indices(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}

/** Like `flat()`, which is several times slower. */
export function concatenate<T>(arrays: readonly (readonly T[])[]): T[] {
  const all: T[] = [];
  for (const array of arrays) for (let index = 0; index < array.length; index++) all.push(array[index]);
  return all;
}
