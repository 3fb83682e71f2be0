import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

public final class LargeGroup {
  public static void main(String[] args) throws Exception {
    int count = Integer.parseInt(args[0]);
    try (JavaSparkContext sc = Bench.timedContext()) {
      Bench.printAnswer(Synthetic.indexes(sc, count)
          .mapToPair(index -> new Tuple2<>(Synthetic.scatter(index, count) / 10, Synthetic.valueAt(index)))
          .groupByKey()
          .map(group -> {
            int sum = 0;
            for (String value : group._2()) sum += Synthetic.hashOf(group._1(), value);
            return new int[] {1, sum};
          })
          .reduce(Synthetic::addTallies));
    }
  }
}
