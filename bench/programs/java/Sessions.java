import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

public final class Sessions {
  @JsonIgnoreProperties(ignoreUnknown = true)
  public static final class Event {
    public String user;
    public int time;
    public String page;
  }

  static final ObjectReader READER = new ObjectMapper().readerFor(Event.class);

  static long[] count(Iterable<Tuple2<Integer, String>> unsorted) {
    List<Tuple2<Integer, String>> visits = new ArrayList<>();
    unsorted.forEach(visits::add);
    visits.sort(Comparator.comparingInt(Tuple2::_1));
    long[] totals = new long[2];
    for (int i = 0; i < visits.size(); i++) {
      if (i > 0 && visits.get(i)._1() - visits.get(i - 1)._1() <= 1800) continue;
      totals[0]++;
      if (visits.get(i)._2().startsWith("/shop")) totals[1]++;
    }
    return totals;
  }

  public static void main(String[] args) throws Exception {
    try (JavaSparkContext sc = Bench.timedContext()) {
      Bench.printAnswer(sc.textFile(args[0])
          .mapToPair(line -> {
            Event event = READER.readValue(line);
            return new Tuple2<>(event.user, new Tuple2<>(event.time, event.page));
          })
          .groupByKey()
          .map(user -> count(user._2()))
          .reduce(Bench::add));
    }
  }
}
