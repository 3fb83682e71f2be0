import java.util.Comparator;
import java.util.List;
import java.util.stream.StreamSupport;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

public final class Etl {
  static String topThree(Iterable<Tuple2<String, Integer>> pages) {
    Comparator<Tuple2<String, Integer>> mostViews = Comparator.comparingInt(page -> -page._2());
    List<String> best = StreamSupport.stream(pages.spliterator(), false)
        .sorted(mostViews.thenComparing(Tuple2::_1))
        .limit(3)
        .map(page -> "[\"" + page._1() + "\"," + page._2() + "]")
        .toList();
    return best.toString();
  }

  public static void main(String[] args) {
    try (JavaSparkContext sc = Bench.timedContext()) {
      List<String> best = sc.textFile(args[0])
          .map(line -> line.split("\t"))
          .filter(fields -> Integer.parseInt(fields[4]) == 200)
          .mapToPair(fields -> new Tuple2<>(new Tuple2<>(fields[2], fields[3]), 1))
          .reduceByKey(Integer::sum)
          .mapToPair(views -> new Tuple2<>(views._1()._1(), new Tuple2<>(views._1()._2(), views._2())))
          .groupByKey()
          .map(country -> "\"" + country._1() + "\":" + topThree(country._2()))
          .collect();
      System.out.println("ANSWER {" + String.join(",", best) + "}");
    }
  }
}
