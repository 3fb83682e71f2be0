import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.util.List;
import org.apache.spark.SparkConf;
import org.apache.spark.SparkContext;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.SparkSession;

/** What the programs share. The harness sets the serializer to Kryo. */
final class Bench {
  static JavaSparkContext context(Class<?>... kryoClasses) {
    SparkConf conf = new SparkConf().registerKryoClasses(kryoClasses);
    conf.registerKryoClasses(new Class<?>[] {long[].class, int[].class, double[].class, double[][].class, Integer[].class});
    // A class that is not registered is an error, and not a slower run.
    return new JavaSparkContext(conf.set("spark.kryo.registrationRequired", "true"));
  }

  static JavaSparkContext timedContext(Class<?>... kryoClasses) {
    return timed(context(kryoClasses).sc());
  }

  /** A session that has already run a query, as a timed context has run a job. */
  static SparkSession session() {
    SparkSession spark = SparkSession.builder().config("spark.sql.shuffle.partitions", 4).getOrCreate();
    spark.range(2).selectExpr("id % 2 as k").groupBy("k").count().collectAsList();
    return spark;
  }

  /** Runs a trivial job. Closing the result prints the time since then. */
  static JavaSparkContext timed(SparkContext context) {
    new JavaSparkContext(context).parallelize(List.of(1, 2), 2).count();
    long start = System.nanoTime();
    return new JavaSparkContext(context) {
      @Override
      public void close() {
        System.out.println("JOB_SECONDS " + (System.nanoTime() - start) / 1e9);
        super.close();
      }
    };
  }

  static long[] add(long[] a, long[] b) {
    for (int i = 0; i < a.length; i++) a[i] += b[i];
    return a;
  }

  static void printAnswer(Object answer) throws JsonProcessingException {
    String json = answer instanceof Number ? answer.toString() : new ObjectMapper().writeValueAsString(answer);
    System.out.println("ANSWER " + json);
  }
}
