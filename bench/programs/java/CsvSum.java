import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;

/** Spark reads CSV only through DataFrames. */
public final class CsvSum {
  public static void main(String[] args) throws Exception {
    SparkSession spark = Bench.session();
    try (JavaSparkContext sc = Bench.timed(spark.sparkContext())) {
      List<Row> rows = spark.read()
          .schema("id string, day string, country string, section string, product string, note string, cents int")
          .option("header", true)
          .csv(args[0])
          .groupBy("country", "section")
          .sum("cents")
          .collectAsList();
      Map<String, Long> sums = new HashMap<>();
      for (Row row : rows) sums.put(row.getString(0) + " " + row.getString(1), row.getLong(2));
      Bench.printAnswer(sums);
    }
  }
}
