import { printAnswer } from "../protocol.js";
import { start } from "./context.js";

const [ordersFile, customersFile, isReversed] = process.argv.slice(2);
const { sc, finish } = await start();

const orders = sc.textFile(ordersFile).map((line) => {
  const [id, customer, product, quantity, cents] = line.split(",");
  return [Number(customer), { id: Number(id), product, quantity: Number(quantity), cents: Number(cents) }];
});
const customers = sc.textFile(customersFile).map((line) => {
  const [id, name, country, discount] = line.split(",");
  return [Number(id), { name, country, discount: Number(discount) }];
});

const revenueOf = (order: { quantity: number; cents: number }, { discount }: { discount: number }): number =>
  order.quantity * order.cents * (100 - discount);
const amounts =
  isReversed === "1"
    ? customers.join(orders).map(([, [customer, order]]) => [customer.country, revenueOf(order, customer)])
    : orders.join(customers).map(([, [order, customer]]) => [customer.country, revenueOf(order, customer)]);
const revenue = await amounts.reduceByKey((a, b) => a + b).collect();

printAnswer(Object.fromEntries(revenue));
await finish();
