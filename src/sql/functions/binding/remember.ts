const mostRemembered = 256;

/** Keeps what was made from recent keys, such as patterns, which are seldom different from row to row. */
export function remember<T>(make: (key: string) => T): (key: string) => T {
  const made = new Map<string, T>();
  return (key) => {
    let value = made.get(key);
    if (value === undefined) {
      if (made.size >= mostRemembered) made.clear();
      value = make(key);
      made.set(key, value);
    }
    return value;
  };
}
