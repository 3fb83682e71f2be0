type Libraries = typeof import("./libraries.js");

let loaded: Libraries | undefined;

/** Loads the codecs that are not part of Node. Returns a promise only if they are not loaded yet. */
export function loadCodecLibraries(): Promise<void> | undefined {
  if (loaded) return undefined;
  return import("./libraries.js").then((libraries) => {
    loaded = libraries;
  });
}

export function codecLibraries(): Libraries {
  if (!loaded) throw new Error("loadCodecLibraries has not finished");
  return loaded;
}
