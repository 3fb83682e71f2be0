import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

public final class WordIndex {
  static final Pattern WORD = Pattern.compile("[a-z]+");

  public static void main(String[] args) throws Exception {
    try (JavaSparkContext sc = Bench.timedContext()) {
      Bench.printAnswer(sc.textFile(args[0])
          .zipWithIndex()
          .flatMapToPair(line -> {
            List<Tuple2<String, Long>> mentions = new ArrayList<>();
            Matcher words = WORD.matcher(line._1().toLowerCase(Locale.ROOT));
            while (words.find()) mentions.add(new Tuple2<>(words.group(), line._2()));
            return mentions.iterator();
          })
          .distinct()
          .groupByKey()
          .map(word -> {
            long[] totals = {1, 0, 0};
            for (long line : word._2()) {
              totals[1]++;
              totals[2] = Math.max(totals[2], line);
            }
            return totals;
          })
          .reduce(Bench::add));
    }
  }
}
