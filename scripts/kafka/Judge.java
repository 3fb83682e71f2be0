import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.time.Duration;
import java.util.*;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.clients.consumer.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.*;

/** Kafka's own client. Reads a command from each line, and answers with one line. */
public class Judge {
  static Map<String, Object> settings(String servers, String... more) {
    var settings = new HashMap<String, Object>(Map.of("bootstrap.servers", servers));
    for (int i = 0; i < more.length; i += 2) settings.put(more[i], more[i + 1]);
    return settings;
  }

  /** produce TOPIC FROM UNTIL CODEC plain|commit|abort: the values are the numbers, and the times as many seconds. */
  static void produce(String servers, String[] words) {
    var settings = settings(servers, "compression.type", words[4], "linger.ms", "50", "batch.size", "200000");
    // A new partition may refuse the first batch and take the second, after which the first is out of order for ever.
    settings.put("max.in.flight.requests.per.connection", "1");
    boolean isPlain = words[5].equals("plain");
    if (!isPlain) settings.put("transactional.id", "judge");
    try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
      if (!isPlain) producer.initTransactions();
      if (!isPlain) producer.beginTransaction();
      for (long n = Long.parseLong(words[2]); n < Long.parseLong(words[3]); n++) {
        var record = new ProducerRecord<>(words[1], null, 1_700_000_000_000L + n * 1000, "k" + n % 7, "" + n);
        if (n % 100 == 0) record.headers().add("h", new byte[] {1});
        producer.send(record);
      }
      producer.flush();
      if (words[5].equals("commit")) producer.commitTransaction();
      if (words[5].equals("abort")) producer.abortTransaction();
    }
  }

  /** A broker confirms the end of a transaction before it marks the partitions, and only then do readers see it. */
  static void awaitMarkers(Admin admin) throws Exception {
    var ending = new ListTransactionsOptions().filterStates(List.of(TransactionState.PREPARE_COMMIT, TransactionState.PREPARE_ABORT));
    while (!admin.listTransactions(ending).all().get().isEmpty()) Thread.sleep(10);
  }

  static String consume(String servers, String topic) {
    var settings = settings(servers, "isolation.level", "read_committed", "fetch.max.wait.ms", "20");
    try (var consumer = new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer())) {
      var partitions = consumer.partitionsFor(topic).stream().map(p -> new TopicPartition(topic, p.partition())).toList();
      consumer.assign(partitions);
      consumer.seekToBeginning(partitions);
      var ends = consumer.endOffsets(partitions);
      var records = new ArrayList<String>();
      while (partitions.stream().anyMatch(p -> consumer.position(p) < ends.get(p))) {
        for (var record : consumer.poll(Duration.ofMillis(100))) records.add(record.partition() + ":" + record.key() + ":" + record.value());
      }
      return String.join(" ", records);
    }
  }

  public static void main(String[] args) throws Exception {
    var lines = new BufferedReader(new InputStreamReader(System.in));
    try (var admin = Admin.create(settings(args[0]))) {
      for (String line; (line = lines.readLine()) != null; ) {
        var words = line.split(" ");
        var answer = "";
        switch (words[0]) {
          case "create" -> admin.createTopics(List.of(new NewTopic(words[1], Integer.parseInt(words[2]), (short) 1).configs(Map.of("retention.ms", "-1")))).all().get();
          case "grow" -> admin.createPartitions(Map.of(words[1], NewPartitions.increaseTo(Integer.parseInt(words[2])))).all().get();
          case "delete" -> admin.deleteRecords(Map.of(new TopicPartition(words[1], 0), RecordsToDelete.beforeOffset(Long.parseLong(words[2])))).all().get();
          case "produce" -> {
            produce(args[0], words);
            if (!words[5].equals("plain")) awaitMarkers(admin);
          }
          case "consume" -> {
            awaitMarkers(admin);
            answer = consume(args[0], words[1]);
          }
          default -> throw new IllegalArgumentException(line);
        }
        System.out.println(answer);
      }
    }
  }
}
