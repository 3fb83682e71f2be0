import java.util.ArrayList;
import java.util.List;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

public final class WordCount {
  public static void main(String[] args) {
    try (JavaSparkContext sc = Bench.timedContext()) {
      sc.textFile(args[0])
          .flatMapToPair(line -> {
            List<Tuple2<String, Integer>> pairs = new ArrayList<>();
            for (String word : line.split(" ")) if (!word.isEmpty()) pairs.add(new Tuple2<>(word, 1));
            return pairs.iterator();
          })
          .reduceByKey(Integer::sum)
          .map(pair -> pair._1() + "\t" + pair._2())
          .saveAsTextFile(args[1]);
    }
  }
}
