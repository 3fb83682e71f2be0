import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;

public final class LogisticRegression {
  static final int DIMENSIONS = 20;

  static final class Point {
    double label;
    final double[] features = new double[DIMENSIONS];
  }

  static Point parse(String line) {
    String[] numbers = line.split(" ");
    Point point = new Point();
    point.label = Double.parseDouble(numbers[0]);
    for (int i = 0; i < DIMENSIONS; i++) point.features[i] = Double.parseDouble(numbers[i + 1]);
    return point;
  }

  public static void main(String[] args) throws Exception {
    int rounds = Integer.parseInt(args[1]);
    try (JavaSparkContext sc = Bench.timedContext(Point.class)) {
      JavaRDD<Point> points = sc.textFile(args[0]).map(LogisticRegression::parse).cache();
      long count = points.count();

      double[] weights = new double[DIMENSIONS];
      for (int round = 0; round < rounds; round++) {
        double[] gradient = points.aggregate(
            new double[DIMENSIONS],
            (sum, point) -> {
              double margin = 0;
              for (int i = 0; i < DIMENSIONS; i++) margin += weights[i] * point.features[i];
              double factor = (1 / (1 + Math.exp(-point.label * margin)) - 1) * point.label;
              for (int i = 0; i < DIMENSIONS; i++) sum[i] += factor * point.features[i];
              return sum;
            },
            (a, b) -> {
              for (int i = 0; i < DIMENSIONS; i++) a[i] += b[i];
              return a;
            });
        for (int i = 0; i < DIMENSIONS; i++) weights[i] -= gradient[i] / count;
      }
      Bench.printAnswer(weights);
    }
  }
}
