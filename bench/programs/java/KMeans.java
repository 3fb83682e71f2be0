import java.util.TreeMap;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

public final class KMeans {
  static int nearest(double[] point, double[][] centres) {
    int best = 0;
    double least = Double.POSITIVE_INFINITY;
    for (int k = 0; k < centres.length; k++) {
      double[] centre = centres[k];
      double distance = 0;
      for (int i = 0; i < point.length; i++) distance += (point[i] - centre[i]) * (point[i] - centre[i]);
      if (distance < least) {
        best = k;
        least = distance;
      }
    }
    return best;
  }

  public static void main(String[] args) throws Exception {
    try (JavaSparkContext sc = Bench.timedContext()) {
      JavaRDD<double[]> points = sc.textFile(args[0]).map(line -> LogisticRegression.parse(line).features).cache();
      double[][] centres = points.take(10).toArray(new double[0][]);
      for (int round = 0; round < Integer.parseInt(args[1]); round++) {
        double[][] current = centres;
        TreeMap<Integer, Tuple2<double[], Integer>> sums = new TreeMap<>(points
            .mapToPair(point -> new Tuple2<>(nearest(point, current), new Tuple2<>(point, 1)))
            .reduceByKey((a, b) -> {
              double[] sum = new double[a._1().length];
              for (int i = 0; i < sum.length; i++) sum[i] = a._1()[i] + b._1()[i];
              return new Tuple2<>(sum, a._2() + b._2());
            })
            .collectAsMap());
        centres = sums.values().stream().map(sum -> {
          for (int i = 0; i < sum._1().length; i++) sum._1()[i] /= sum._2();
          return sum._1();
        }).toArray(double[][]::new);
      }
      Bench.printAnswer(centres);
    }
  }
}
