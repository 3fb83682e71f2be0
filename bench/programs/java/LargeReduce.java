import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

public final class LargeReduce {
  public static void main(String[] args) throws Exception {
    int count = Integer.parseInt(args[0]);
    try (JavaSparkContext sc = Bench.timedContext()) {
      Bench.printAnswer(Synthetic.indexes(sc, 2 * count)
          .mapToPair(index -> new Tuple2<>("key-" + Synthetic.scatter(index % count, count), index))
          .reduceByKey(Integer::sum)
          .map(sum -> new int[] {1, Synthetic.mix(Integer.parseInt(sum._1().substring(4)), sum._2())})
          .reduce(Synthetic::addTallies));
    }
  }
}
