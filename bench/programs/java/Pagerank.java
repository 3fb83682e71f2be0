import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.StreamSupport;
import org.apache.spark.HashPartitioner;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

public final class Pagerank {
  public static void main(String[] args) throws Exception {
    int rounds = Integer.parseInt(args[1]);
    HashPartitioner partitioner = new HashPartitioner(Integer.parseInt(args[2]));
    try (JavaSparkContext sc = Bench.timedContext()) {
      JavaPairRDD<Integer, int[]> links = sc.textFile(args[0])
          .mapToPair(line -> {
            String[] ends = line.split(" ");
            return new Tuple2<>(Integer.parseInt(ends[0]), Integer.parseInt(ends[1]));
          })
          .groupByKey(partitioner)
          .mapValues(targets -> StreamSupport.stream(targets.spliterator(), false).mapToInt(page -> page).toArray())
          .cache();

      JavaPairRDD<Integer, Double> ranks = links.mapValues(targets -> 1.0);
      for (int round = 0; round < rounds; round++) {
        ranks = links.join(ranks)
            .flatMapToPair(page -> {
              int[] targets = page._2()._1();
              Double share = page._2()._2() / targets.length;
              List<Tuple2<Integer, Double>> shares = new ArrayList<>(targets.length);
              for (int target : targets) shares.add(new Tuple2<>(target, share));
              return shares.iterator();
            })
            .reduceByKey(partitioner, Double::sum)
            .mapValues(sum -> 0.15 + 0.85 * sum);
      }

      double[] sums = ranks
          .map(page -> new double[] {1, page._2(), page._1() * page._2()})
          .reduce((a, b) -> new double[] {a[0] + b[0], a[1] + b[1], a[2] + b[2]});
      Bench.printAnswer(Map.of("pages", (long) sums[0], "total", sums[1], "weighted", sums[2]));
    }
  }
}
