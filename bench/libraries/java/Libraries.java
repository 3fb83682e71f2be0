import java.util.function.DoubleSupplier;
import java.util.function.Supplier;
import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.function.Function;
import org.apache.spark.graphx.Edge;
import org.apache.spark.graphx.Graph;
import org.apache.spark.graphx.GraphXUtils;
import org.apache.spark.ml.classification.LogisticRegression;
import org.apache.spark.ml.classification.RandomForestClassifier;
import org.apache.spark.ml.clustering.KMeans;
import org.apache.spark.ml.evaluation.MulticlassClassificationEvaluator;
import org.apache.spark.ml.evaluation.RegressionEvaluator;
import org.apache.spark.ml.linalg.SQLDataTypes;
import org.apache.spark.ml.linalg.Vectors;
import org.apache.spark.ml.recommendation.ALS;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.storage.StorageLevel;
import scala.reflect.ClassTag;

/** MLlib and GraphX on the data of workloads.ts, with the same arguments and output as its runTrials. */
public final class Libraries {
  record Trial(Supplier<DoubleSupplier> run, Runnable close) {}

  static SparkSession spark;
  static int partitions;

  static double uniform(int row, int column) {
    int bits = row * 0x9e3779b1 + (column + 1) * 0x7feb352d;
    bits = (bits ^ (bits >>> 16)) * 0x85ebca6b;
    bits = (bits ^ (bits >>> 13)) * 0xc2b2ae35;
    return Integer.toUnsignedLong(bits ^ (bits >>> 16)) / 0x1p32;
  }

  static Row example(int row, int width) {
    double[] features = new double[width];
    double margin = 0;
    for (int j = 0; j < width; j++) {
      features[j] = uniform(row, j) + uniform(row, j + 1) + uniform(row, j + 2) - 1.5;
      margin += 4 * (uniform(-1, j) - 0.5) * features[j] / Math.sqrt(j + 1);
    }
    margin += 3 * features[0] * features[5];
    return RowFactory.create(uniform(row, 99) < 1 / (1 + Math.exp(-margin)) ? 1.0 : 0.0, Vectors.dense(features));
  }

  static Row point(int row, int width) {
    int cloud = (int) (100 * uniform(row, 99));
    double[] features = new double[width];
    for (int j = 0; j < width; j++) features[j] = uniform(-1 - cloud, j) + uniform(row, j);
    return RowFactory.create(0.0, Vectors.dense(features));
  }

  static Row rating(int row, int size) {
    int user = (int) (uniform(row, 0) * size / 100);
    int item = (int) (Math.pow(uniform(row, 1), 2) * size / 300);
    double value = 2.5 + uniform(row, 2);
    for (int j = 10; j < 15; j++) value += 4 * (uniform(user, j) - 0.5) * (uniform(-1 - item, j) - 0.5);
    return RowFactory.create(user, item, value);
  }

  static Edge<Object> edge(int row, int size) {
    double target = uniform(row, 1);
    return new Edge<>((long) (uniform(row, 0) * (size / 8)), (long) (target * target * target * (size / 8)), 1);
  }

  static JavaRDD<Integer> numbers(int from, int to) {
    return spark.range(from, to, 1, partitions).javaRDD().map(Long::intValue);
  }

  static Trial learning(String name, int size) {
    StructType schema = name.equals("als")
        ? StructType.fromDDL("user int, item int, rating double")
        : new StructType().add("label", "double").add("features", SQLDataTypes.VectorType());
    Function<Integer, Row> rowAt = switch (name) {
      case "logistic" -> row -> example(row, 50);
      case "forest" -> row -> example(row, 30);
      case "k-means" -> row -> point(row, 30);
      default -> row -> rating(row, size);
    };
    Dataset<Row> training = spark.createDataFrame(numbers(0, size).map(rowAt), schema).cache();
    Dataset<Row> held = spark.createDataFrame(numbers(size, size + 20_000).map(rowAt), schema);
    training.count();
    return new Trial(() -> fit(name, size, training, held), () -> training.unpersist(true));
  }

  static DoubleSupplier fit(String name, int size, Dataset<Row> training, Dataset<Row> held) {
    var classes = new MulticlassClassificationEvaluator();
    switch (name) {
      case "logistic":
        var linear = new LogisticRegression().setRegParam(0.0001).fit(training);
        return () -> classes.setMetricName("logLoss").evaluate(linear.transform(held));
      case "k-means":
        var centres = new KMeans().setK(20).setMaxIter(20).setTol(0).fit(training);
        return () -> centres.summary().trainingCost() / size;
      case "forest":
        var forest = new RandomForestClassifier().setNumTrees(20).setMaxDepth(8).fit(training);
        return () -> classes.setMetricName("hammingLoss").evaluate(forest.transform(held));
      default:
        var als = new ALS().setRank(20).setMaxIter(10).setRegParam(0.05).setColdStartStrategy("drop");
        var factors = als.setNumBlocks(partitions).fit(training);
        return () -> new RegressionEvaluator().setLabelCol("rating").evaluate(factors.transform(held));
    }
  }

  @SuppressWarnings("unchecked")
  static Trial graph(String name, int size) {
    ClassTag<Object> ints = (ClassTag<Object>) (ClassTag<?>) scala.reflect.ClassTag$.MODULE$.Int();
    StorageLevel level = StorageLevel.MEMORY_ONLY();
    Graph<Object, Object> graph =
        Graph.fromEdges(numbers(0, size).map(row -> edge(row, size)).rdd(), 0, level, level, ints, ints);
    graph.vertices().count();
    Supplier<DoubleSupplier> run = () -> {
      Graph<Object, Object> result =
          name.equals("page-rank") ? graph.ops().staticPageRank(20, 0.15) : graph.ops().connectedComponents();
      var vertices = result.vertices().toJavaRDD();
      double answer = name.equals("page-rank")
          ? vertices.map(pair -> (Double) pair._2()).reduce(Math::max)
          : vertices.filter(pair -> pair._1().equals(pair._2())).count();
      return () -> {
        result.unpersist(true);
        // The algorithms may unpersist their input, which the next run must find cached again.
        graph.cache().vertices().count();
        graph.edges().count();
        return answer;
      };
    };
    return new Trial(run, () -> graph.unpersist(true));
  }

  public static void main(String[] args) {
    SparkConf conf = new SparkConf();
    GraphXUtils.registerKryoClasses(conf);
    spark = SparkSession.builder().config(conf).getOrCreate();
    partitions = spark.sparkContext().defaultParallelism();
    for (int at = 1; at < args.length; at++) {
      String name = args[at].split("=")[0];
      for (boolean isWarmUp : new boolean[] {true, false}) {
        int size = Integer.parseInt(args[at].split("=")[1]) / (isWarmUp ? 4 : 1);
        Trial trial = name.equals("page-rank") || name.equals("components") ? graph(name, size) : learning(name, size);
        for (int turn = 0; turn < (isWarmUp ? 1 : Integer.parseInt(args[0])); turn++) {
          long started = System.nanoTime();
          DoubleSupplier measure = trial.run().get();
          double seconds = (System.nanoTime() - started) / 1e9;
          double quality = measure.getAsDouble();
          if (!isWarmUp) System.out.println("RESULT " + name + " " + seconds + " " + quality);
        }
        trial.close().run();
      }
    }
    spark.stop();
  }
}
