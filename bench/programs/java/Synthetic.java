import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;

/** The records and checksums of synthetic.ts. */
final class Synthetic {
  static final int VALUE_LENGTH = 192;
  static final String LETTERS = "abcdefghijklmnopqrstuvwxyz".repeat(8);

  static JavaRDD<Integer> indexes(JavaSparkContext sc, int count) {
    return sc.sc().range(0, count, 1, 4).toJavaRDD().map(index -> ((Long) index).intValue());
  }

  static int scatter(int index, int count) {
    return (int) (index * 15_485_863L % count);
  }

  static String valueAt(int index) {
    String digits = Integer.toString(index);
    return digits + LETTERS.substring(0, VALUE_LENGTH - digits.length());
  }

  static int mix(int a, int b) {
    int first = (a ^ (a >>> 16) ^ 0x5bd1e995) * 0x85ebca6b;
    int second = (first ^ (first >>> 13) ^ b) * 0xc2b2ae35;
    return second ^ (second >>> 16);
  }

  static int hashOf(int key, String value) {
    return mix(key, mix(Integer.parseInt(value, 0, value.indexOf('a'), 10), value.length()));
  }

  static int[] addTallies(int[] a, int[] b) {
    return new int[] {a[0] + b[0], a[1] + b[1]};
  }
}
