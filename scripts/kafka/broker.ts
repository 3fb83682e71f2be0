import { type ChildProcess, type ChildProcessByStdio, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable, Writable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { freePortBlock } from "../../docker/cluster/ports.js";
import { kafkaClasspath } from "../setup/kafka.js";

const java = (): string[] => ["-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-cp", kafkaClasspath()];

/** A real broker with three listeners: plain, TLS that wants a client's certificate, and SASL over TLS. */
export class Broker {
  readonly folder = mkdtempSync(join(tmpdir(), "spindle-kafka-"));
  readonly certificate = join(this.folder, "certificate.pem");
  readonly keyAndCertificate = join(this.folder, "both.pem");
  private server!: ChildProcess;
  private judge!: ChildProcessByStdio<Writable, Readable, null>;
  private answers!: AsyncIterator<string>;

  private constructor(readonly port: number) {}

  get servers(): string {
    return `127.0.0.1:${this.port}`;
  }

  static async start(): Promise<Broker> {
    const broker = new Broker(await freePortBlock());
    broker.format();
    await broker.launch();
    const judge = join(import.meta.dirname, "Judge.java");
    broker.judge = spawn("java", [...java(), "-Dorg.slf4j.simpleLogger.defaultLogLevel=error", judge, broker.servers], {
      stdio: ["pipe", "pipe", "inherit"],
    });
    broker.answers = createInterface({ input: broker.judge.stdout })[Symbol.asyncIterator]();
    return broker;
  }

  private format(): void {
    const { folder, port, certificate, keyAndCertificate } = this;
    const subject = ["-subj", "/CN=broker", "-addext", "subjectAltName=IP:127.0.0.1"];
    const key = execFileSync(
      "openssl",
      ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", "-", "-out", certificate, ...subject],
      { stdio: "pipe" },
    );
    writeFileSync(keyAndCertificate, `${key}${readFileSync(certificate)}`);
    const login = "org.apache.kafka.common.security";
    const settings = {
      "process.roles": "broker,controller",
      "node.id": 1,
      "controller.quorum.voters": `1@127.0.0.1:${port + 3}`,
      "controller.listener.names": "CONTROLLER",
      "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,SSL:SSL,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT",
      listeners: ["PLAINTEXT", "SSL", "SASL_SSL", "CONTROLLER"]
        .map((name, at) => `${name}://127.0.0.1:${port + at}`)
        .join(),
      "log.dirs": join(folder, "data"),
      "auto.create.topics.enable": false,
      "broker.session.timeout.ms": 3000,
      "broker.heartbeat.interval.ms": 500,
      "offsets.topic.replication.factor": 1,
      "offsets.topic.num.partitions": 1,
      "transaction.state.log.replication.factor": 1,
      "transaction.state.log.min.isr": 1,
      "transaction.state.log.num.partitions": 1,
      "ssl.keystore.type": "PEM",
      "ssl.keystore.location": keyAndCertificate,
      "ssl.truststore.type": "PEM",
      "ssl.truststore.location": certificate,
      "listener.name.ssl.ssl.client.auth": "required",
      "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
      "listener.name.sasl_ssl.plain.sasl.jaas.config": `${login}.plain.PlainLoginModule required user_alice="plain secret";`,
      "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": `${login}.scram.ScramLoginModule required;`,
    };
    writeFileSync(
      join(folder, "server.properties"),
      Object.entries(settings)
        .map(([name, value]) => `${name}=${value}\n`)
        .join(""),
    );
    const format = [
      "format",
      "-t",
      "c3BpbmRsZS10ZXN0LTAwMQ",
      "-c",
      "server.properties",
      "--add-scram",
      "SCRAM-SHA-512=[name=alice,password=scram-secret]",
    ];
    execFileSync("java", [...java(), "kafka.tools.StorageTool", ...format], { cwd: folder, stdio: "pipe" });
  }

  private async launch(): Promise<void> {
    const logFile = join(this.folder, "server.log");
    const log = openSync(logFile, "w");
    this.server = spawn("java", [...java(), "kafka.Kafka", "server.properties"], {
      cwd: this.folder,
      stdio: ["ignore", log, log],
    });
    while (!readFileSync(logFile, "utf8").includes("Kafka Server started")) {
      if (this.server.exitCode !== null)
        throw new Error(`Kafka did not start:\n${readFileSync(logFile, "utf8").slice(-3000)}`);
      await sleep(100);
    }
  }

  /** One of the commands of Judge.java. */
  async ask(command: string): Promise<string> {
    this.judge.stdin.write(`${command}\n`);
    const { value, done } = await this.answers.next();
    if (done) throw new Error(`The Java client failed at: ${command}`);
    return value;
  }

  /** `partition:key:value` of each committed record. */
  async records(topic: string): Promise<string[]> {
    return (await this.ask(`consume ${topic}`)).split(" ").filter(Boolean);
  }

  async crashAndRestart(): Promise<void> {
    await kill(this.server);
    await this.launch();
  }

  async stop(): Promise<void> {
    await Promise.all([kill(this.judge), kill(this.server)]);
    rmSync(this.folder, { recursive: true, force: true });
  }
}

async function kill(child: ChildProcess): Promise<void> {
  if (child.kill("SIGKILL")) await once(child, "exit");
}
