import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

public final class Join {
  static final class Order {
    int id;
    String product;
    int quantity;
    int cents;
  }

  static final class Customer {
    String name;
    String country;
    int discount;
  }

  static Tuple2<String, Long> revenueOf(Order order, Customer customer) {
    return new Tuple2<>(customer.country, (long) order.quantity * order.cents * (100 - customer.discount));
  }

  public static void main(String[] args) throws Exception {
    try (JavaSparkContext sc = Bench.timedContext(Order.class, Customer.class)) {
      JavaPairRDD<Integer, Order> orders = sc.textFile(args[0]).mapToPair(line -> {
        String[] fields = line.split(",");
        Order order = new Order();
        order.id = Integer.parseInt(fields[0]);
        order.product = fields[2];
        order.quantity = Integer.parseInt(fields[3]);
        order.cents = Integer.parseInt(fields[4]);
        return new Tuple2<>(Integer.parseInt(fields[1]), order);
      });
      JavaPairRDD<Integer, Customer> customers = sc.textFile(args[1]).mapToPair(line -> {
        String[] fields = line.split(",");
        Customer customer = new Customer();
        customer.name = fields[1];
        customer.country = fields[2];
        customer.discount = Integer.parseInt(fields[3]);
        return new Tuple2<>(Integer.parseInt(fields[0]), customer);
      });

      JavaPairRDD<String, Long> amounts = args[2].equals("1")
          ? customers.join(orders).mapToPair(joined -> revenueOf(joined._2()._2(), joined._2()._1()))
          : orders.join(customers).mapToPair(joined -> revenueOf(joined._2()._1(), joined._2()._2()));
      Bench.printAnswer(amounts.reduceByKey(Long::sum).collectAsMap());
    }
  }
}
