const steps = 4;

/**
 * Calls `expire` after `ms`, and returns a function that cancels it. However long this process was blocked, that
 * counts as one step, so an answer that arrived meanwhile is read before the peer is blamed.
 */
export function patientTimer(ms: number, expire: () => void): () => void {
  let left = steps;
  const timer = setInterval(
    () => {
      if (--left > 0) return;
      clearInterval(timer);
      expire();
    },
    Math.min(Math.ceil(ms / steps), 2 ** 31 - 1),
  ).unref();
  return () => clearInterval(timer);
}
