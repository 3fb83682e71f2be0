const language = `AggregateError Array ArrayBuffer AsyncDisposableStack Atomics BigInt BigInt64Array BigUint64Array Boolean
  DataView Date DisposableStack Error EvalError FinalizationRegistry Float16Array Float32Array Float64Array Function
  Infinity Int16Array Int32Array Int8Array Intl Iterator JSON Map Math NaN Number Object Promise Proxy RangeError
  ReferenceError Reflect RegExp Set SharedArrayBuffer String SuppressedError Symbol SyntaxError Temporal TypeError URIError
  Uint16Array Uint32Array Uint8Array Uint8ClampedArray WeakMap WeakRef WeakSet WebAssembly decodeURI decodeURIComponent
  encodeURI encodeURIComponent escape eval globalThis isFinite isNaN parseFloat parseInt undefined unescape`;

const loadedByNode = `AbortController AbortSignal Buffer DOMException Event EventTarget TextDecoder TextEncoder URL
  URLSearchParams atob btoa clearImmediate clearInterval clearTimeout console fetch global performance process
  queueMicrotask setImmediate setInterval setTimeout structuredClone`;

const loadedOnFirstUse = `Blob BroadcastChannel ByteLengthQueuingStrategy CloseEvent CompressionStream CountQueuingStrategy
  Crypto CryptoKey CustomEvent DecompressionStream File FormData Headers MessageChannel MessageEvent MessagePort Navigator
  Performance PerformanceEntry PerformanceMark PerformanceMeasure PerformanceObserver ReadableStream Request Response
  SubtleCrypto TextDecoderStream TextEncoderStream TransformStream URLPattern WebSocket WritableStream crypto navigator`;

/** The standard globals that cost nothing to read. */
export const loadedGlobals: readonly string[] = `${language} ${loadedByNode}`.split(/\s+/);

const standard = new Set([...loadedGlobals, ...loadedOnFirstUse.split(/\s+/)]);

/** A task uses its own thread's standard globals. Any other global is the program's, and travels. */
export function isStandardGlobal(name: string): boolean {
  return standard.has(name);
}
