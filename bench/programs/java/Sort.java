import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

public final class Sort {
  public static void main(String[] args) {
    try (JavaSparkContext sc = Bench.timedContext()) {
      sc.textFile(args[0])
          .mapToPair(line -> new Tuple2<>(line.substring(0, 10), line.substring(10)))
          .sortByKey()
          .map(pair -> pair._1() + pair._2())
          .saveAsTextFile(args[1]);
    }
  }
}
