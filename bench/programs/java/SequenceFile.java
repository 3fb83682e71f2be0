import java.util.Map;
import java.util.stream.IntStream;
import org.apache.hadoop.io.IntWritable;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.mapred.SequenceFileOutputFormat;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

public final class SequenceFile {
  static final int VALUE_LENGTH = 87;
  static final String LETTERS = "abcdefghijklmnopqrstuvwxyz".repeat(5);

  public static void main(String[] args) throws Exception {
    long count = Long.parseLong(args[0]);
    int partitions = Integer.parseInt(args[1]);
    String folder = args[2];
    try (JavaSparkContext sc = Bench.timedContext()) {
      sc.parallelize(IntStream.range(0, partitions).boxed().toList(), partitions)
          .flatMapToPair(partition -> {
            Tuple2<IntWritable, Text> reused = new Tuple2<>(new IntWritable(), new Text());
            return IntStream.range((int) (count * partition / partitions), (int) (count * (partition + 1) / partitions))
                .mapToObj(key -> {
                  reused._1().set(key);
                  reused._2().set(LETTERS.substring(key % 26, key % 26 + VALUE_LENGTH));
                  return reused;
                })
                .iterator();
          })
          .saveAsHadoopFile(folder, IntWritable.class, Text.class, SequenceFileOutputFormat.class);

      long[] totals = sc.sequenceFile(folder, IntWritable.class, Text.class).aggregate(
          new long[2],
          (sums, pair) -> {
            int key = pair._1().get();
            sums[0]++;
            sums[1] += key + pair._2().toString().charAt(key % VALUE_LENGTH);
            return sums;
          },
          (a, b) -> new long[] {a[0] + b[0], a[1] + b[1]});
      Bench.printAnswer(Map.of("records", totals[0], "checksum", totals[1]));
    }
  }
}
