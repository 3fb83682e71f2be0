/** Copies within or between buffers, front to back, so that a match may overlap its own output. */
export function copyForward(from: Buffer, start: number, to: Buffer, position: number, length: number): void {
  if (length > 48 && (from !== to || start + length <= position)) from.copy(to, position, start, start + length);
  else for (let index = 0; index < length; index++) to[position + index] = from[start + index];
}
