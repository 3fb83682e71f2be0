// How a program talks to the harness. The programs in Java and Python print the same lines.

/** What the program computed. It must be the same in every engine. */
export function printAnswer(answer: unknown): void {
  console.log(`ANSWER ${JSON.stringify(answer)}`);
}
