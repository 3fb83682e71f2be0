import org.apache.spark.api.java.JavaSparkContext;

public final class EmptyTasks {
  public static void main(String[] args) throws Exception {
    int tasks = Integer.parseInt(args[0]);
    try (JavaSparkContext sc = Bench.timedContext()) {
      long count = sc.sc().range(0, tasks, 1, tasks).count();
      Bench.printAnswer(count);
    }
  }
}
