import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

public final class LargeJoin {
  public static void main(String[] args) throws Exception {
    int count = Integer.parseInt(args[0]) / 2;
    try (JavaSparkContext sc = Bench.timedContext()) {
      Bench.printAnswer(Synthetic.indexes(sc, count)
          .mapToPair(index -> new Tuple2<>(Synthetic.scatter(index, count), Synthetic.valueAt(index)))
          .join(Synthetic.indexes(sc, count).mapToPair(index -> new Tuple2<>(index, Synthetic.valueAt(index))))
          .map(row -> new int[] {
            1, Synthetic.mix(Synthetic.hashOf(row._1(), row._2()._1()), Synthetic.hashOf(row._1(), row._2()._2()))
          })
          .reduce(Synthetic::addTallies));
    }
  }
}
