/** The page with `content` in place of what is between the two markers of that name. */
export function withResults(page: string, content: string, name: string): string {
  const [start, end] = [`<!-- ${name}:start -->`, `<!-- ${name}:end -->`];
  const [from, to] = [page.indexOf(start), page.indexOf(end)];
  if (from < 0 || to < from) throw new Error(`The page needs the line ${start}, and after it ${end}.`);
  return `${page.slice(0, from)}${start}\n${content}\n${page.slice(to)}`;
}
