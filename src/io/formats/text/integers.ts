/** Whether a number would hold, or print as, another integer than these digits. */
export function isRounded(digits: string): boolean {
  const number = Number(digits);
  if (Number.isSafeInteger(number)) return false;
  return Math.abs(number) >= 1e21 || BigInt(number) !== BigInt(digits) || BigInt(String(number)) !== BigInt(digits);
}
