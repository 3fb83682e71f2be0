import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;

public final class SessionsSql {
  public static void main(String[] args) throws Exception {
    SparkSession spark = Bench.session();
    try (JavaSparkContext sc = Bench.timed(spark.sparkContext())) {
      spark.read().schema("user string, time int, page string").json(args[0]).createOrReplaceTempView("events");
      Row totals = spark.sql("select count(*), count_if(page like '/shop%') from ("
          + "select page, e.time - lag(e.time) over (partition by e.user order by e.time) as pause from events e"
          + ") where pause is null or pause > 1800").collectAsList().get(0);
      Bench.printAnswer(new long[] {totals.getLong(0), totals.getLong(1)});
    }
  }
}
