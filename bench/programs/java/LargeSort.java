import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

public final class LargeSort {
  public static void main(String[] args) throws Exception {
    int count = Integer.parseInt(args[0]);
    try (JavaSparkContext sc = Bench.timedContext()) {
      Bench.printAnswer(Synthetic.indexes(sc, count)
          .mapToPair(index -> new Tuple2<>(Synthetic.scatter(index, count), Synthetic.valueAt(index)))
          .sortByKey()
          .map(pair -> new int[] {1, Synthetic.hashOf(pair._1(), pair._2())})
          .reduce(Synthetic::addTallies));
    }
  }
}
