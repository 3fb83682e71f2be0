/** Copies the methods and getters of `groups` to `target`, so that a wide public class can span several files. */
export function addMethods(target: { prototype: object }, groups: readonly { prototype: object }[]): void {
  for (const group of groups) {
    const { constructor: _, ...members } = Object.getOwnPropertyDescriptors(group.prototype);
    Object.defineProperties(target.prototype, members as PropertyDescriptorMap);
  }
}
