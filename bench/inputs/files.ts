import { appendFileSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { cachedFolder, cachePath } from "../../scripts/setup/cache.js";
import { dictionaryFile } from "../../scripts/setup/dictionary.js";
import { seededRandom } from "./random.js";

/** Raise it when a generator changes, so that cached inputs are made again. */
const version = 1;
const linesPerWrite = 5000;
const countries = "US IN BR DE GB JP FR CA MX ID IT ES KR AU NL PL TR SE AR ZA NG EG VN TH PH".split(" ");
const sections = ["news", "shop", "video", "help", "sport"];

function cachedFile(name: string, size: number, fill: (append: (data: string | Uint8Array) => void) => void): string {
  mkdirSync(cachePath("bench"), { recursive: true });
  const folder = cachedFolder(`bench/${name}-${size}-v${version}`, (draft) => {
    console.error(`Making the input ${name} of size ${size}`);
    fill((data) => appendFileSync(join(draft, `${name}.txt`), data));
  });
  return join(folder, `${name}.txt`);
}

function cachedLines(name: string, count: number, lineAt: (index: number) => string): string {
  return cachedFile(name, count, (append) => {
    for (let start = 0; start < count; start += linesPerWrite) {
      let text = "";
      for (let index = start; index < Math.min(count, start + linesPerWrite); index++) text += `${lineAt(index)}\n`;
      append(text);
    }
  });
}

/** Draws integers below a limit: evenly, or with the small ones far more often. */
function dice(seed: number): Record<"even" | "skewed", (limit: number) => number> {
  const random = seededRandom(seed);
  return {
    even: (limit) => Math.floor(random() * limit),
    skewed: (limit) => Math.floor(random() ** 3 * limit),
  };
}

/** The dictionary, `copies` times over. A fraction of a copy is its start. */
export function text(copies: number): string {
  const dictionary = readFileSync(dictionaryFile());
  const size = Math.round(copies * dictionary.length);
  return cachedFile("text", size, (append) => {
    for (let left = size; left > 0; left -= dictionary.length) append(dictionary.subarray(0, left));
  });
}

/** Lines of 100 printable bytes, the first ten being the key, as in the Sort Benchmark. */
export function sortRecords(count: number): string {
  const { even } = dice(1);
  const printable = 94;
  return cachedFile("records", count, (append) => {
    for (let start = 0; start < count; start += linesPerWrite) {
      const bytes = Buffer.allocUnsafe(Math.min(linesPerWrite, count - start) * 100);
      for (let at = 0; at < bytes.length; at++) bytes[at] = 33 + even(printable);
      for (let at = 99; at < bytes.length; at += 100) bytes[at] = 10;
      append(bytes);
    }
  });
}

/** Time, user, country, page, status and bytes, separated by tabs. */
export function clicks(count: number): string {
  const { even, skewed } = dice(2);
  const daySeconds = 86_400;
  const times = Array.from({ length: daySeconds }, (_, second) =>
    new Date(Date.UTC(2024, 2, 1, 0, 0, second)).toISOString().replace(".000", ""),
  );
  const pages = Array.from({ length: 10_000 }, (_, page) => `/${sections[page % sections.length]}/item-${page}`);
  const statuses = [...Array<number>(17).fill(200), 304, 404, 500];
  return cachedLines("clicks", count, (index) => {
    const who = `u${even(1_000_000)}\t${countries[skewed(countries.length)]}`;
    const what = `${pages[skewed(pages.length)]}\t${statuses[even(statuses.length)]}\t${even(50_000)}`;
    return `${times[Math.floor((index / count) * daySeconds)]}\t${who}\t${what}`;
  });
}

export const ordersPerCustomer = 10;

/** Id, name, country and discount in percent, separated by commas. */
export function customers(count: number): string {
  const { even, skewed } = dice(3);
  return cachedLines(
    "customers",
    count,
    (id) => `${id},customer-${even(2 ** 32).toString(36)},${countries[skewed(countries.length)]},${even(30)}`,
  );
}

/** Id, customer, product, quantity and price in cents, separated by commas. */
export function orders(customerCount: number): string {
  const { even, skewed } = dice(4);
  return cachedLines(
    "orders",
    customerCount * ordersPerCustomer,
    (id) => `${id},${even(customerCount)},product-${skewed(5000)},${1 + even(5)},${100 + even(10_000)}`,
  );
}

/** "FROM TO", with ten links a page on average, and a few pages that many link to. */
export function edges(count: number): string {
  const { even, skewed } = dice(5);
  const pages = Math.ceil(count / 10);
  return cachedLines("edges", count, () => `${even(pages)} ${skewed(pages)}`);
}

/** A label of 1 or -1 and twenty numbers, separated by spaces. A plane separates the labels, but for some noise. */
export function points(count: number): string {
  const { even } = dice(6);
  const steps = 10_000;
  const decimals = Array.from({ length: 2 * steps }, (_, step) => ` ${(step / steps - 1).toFixed(4)}`);
  const plane = Array.from({ length: 20 }, () => even(200) / 100 - 1);
  return cachedLines("points", count, () => {
    let side = even(2 * steps) - steps;
    let features = "";
    for (const weight of plane) {
      const step = even(2 * steps);
      side += weight * (step - steps);
      features += decimals[step];
    }
    return `${side > 0 ? 1 : -1}${features}`;
  });
}

/** JSON lines, about twenty for each user. No two have the same time. */
export function events(count: number): string {
  const { even, skewed } = dice(7);
  return cachedLines("events", count, (index) =>
    JSON.stringify({
      id: index,
      user: `user-${skewed(count / 20)}`,
      time: (index * 15_485_863) % count,
      page: `/${sections[even(sections.length)]}/item-${skewed(10_000)}`,
      client: { country: countries[skewed(countries.length)], mobile: even(3) > 0 },
      milliseconds: even(100_000) / 10,
    }),
  );
}

/** CSV with a header and seven columns. One line in ten has a quoted field. */
export function sales(count: number): string {
  const { even, skewed } = dice(8);
  return cachedLines("sales", count + 1, (index) => {
    if (index === 0) return "id,day,country,section,product,note,cents";
    const where = `${countries[skewed(countries.length)]},${sections[even(sections.length)]}`;
    const note = even(10) === 0 ? '"gift, wrapped"' : "none";
    return `${index},2024-03-${10 + even(20)},${where},product-${skewed(5000)},${note},${100 + even(10_000)}`;
  });
}
