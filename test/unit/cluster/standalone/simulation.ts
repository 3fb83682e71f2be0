import { Master } from "../../../../src/cluster/standalone/master/machine.js";
import { isPresent, liveProcesses, processKey, totalOf } from "../../../../src/cluster/standalone/records.js";

// Workers and drivers as small models around the real master. A link delivers in order, and loses what it holds when
// it breaks. A master may die between any two of its writes.

const options = { workerTimeoutMs: 20_000, spreadOut: true, defaultCores: undefined, retainedApplications: 1000 };

function check(holds, rule) {
  if (!holds) throw new Error(`Broken: ${rule}`);
}

class Peer {
  link;
  isCutOff = false;
  constructor(readonly world: World) {}

  send(event) {
    this.link?.up.push({ ...structuredClone(event), link: this.link.id });
  }
}

class Worker extends Peer {
  processes = new Map();
  runs = 0;
  isDraining = false;
  constructor(
    world,
    readonly id,
    readonly size,
  ) {
    super(world);
  }

  introduce() {
    const worker = { id: this.id, run: `${this.id}.${this.runs}`, host: this.id, port: 1, ...this.size };
    const processes = [...this.processes].map(([key, { exit }]) => ({ key, exit }));
    this.send({ kind: "workerRegistered", registration: { worker, isDraining: this.isDraining, processes } });
  }

  receive({ method, body }) {
    if (method === "launch") {
      const key = processKey(body.applicationId, body);
      if (this.processes.has(key)) return;
      check(!this.world.launched.has(key), `${key} is started once`);
      this.world.launched.add(key);
      const driver = body.role === "driver" ? this.world.addDriver(body.applicationId, body.number) : undefined;
      this.processes.set(key, { driver });
    } else if (method === "stop") this.end(body, "taken");
    else if (method === "forget") this.processes.delete(body);
    else if (method === "drain") this.isDraining = true;
    else if (method === "disconnect") this.world.breakLink(this);
  }

  get running() {
    return [...this.processes].flatMap(([key, { exit }]) => (exit ? [] : [key]));
  }

  end(key, kind) {
    const process = this.processes.get(key);
    if (!process || process.exit) return;
    process.exit = { kind, reason: kind };
    if (process.driver) this.world.remove(process.driver);
    this.send({ kind: "processExited", key, exit: process.exit });
  }

  restart() {
    this.world.breakLink(this);
    for (const key of this.running) this.end(key, "taken");
    this.processes.clear();
    this.isDraining = false;
    this.runs++;
  }
}

class Driver extends Peer {
  demand = { executors: 2, isLimited: true, excludedHosts: [], unwanted: [] };
  executors = [];
  lastExecutor = 0;
  isDismissed = false;
  constructor(
    world,
    readonly application,
    readonly attempt,
  ) {
    super(world);
  }

  introduce() {
    const { application, attempt, demand, lastExecutor } = this;
    const attachment = { application, attempt, demand, lastExecutor, contextId: `c${attempt}`, launch: "sealed" };
    if (!this.isDismissed) this.send({ kind: "driverAttached", attachment });
  }

  receive({ body }) {
    this.isDismissed ||= body.dismissal !== undefined;
    this.executors = body.executors.filter(({ exit }) => !exit).map(({ number }) => number);
    this.lastExecutor = Math.max(this.lastExecutor, ...this.executors);
  }

  want(change) {
    this.demand = { ...this.demand, ...change };
    this.send({ kind: "demandChanged", demand: this.demand });
  }
}

export class World {
  readonly launched = new Set();
  readonly counts = { failovers: 0, restartedDrivers: 0, lostWorkers: 0 };
  private readonly store = new Map();
  private readonly submitted = new Map();
  /** Ends that a user could have seen. */
  private readonly seenEnds = new Map();
  private readonly workers: Worker[];
  private drivers: Driver[] = [];
  private master = new Master(options, { workers: [], applications: [] });
  /** Broken while their peer was cut off. TCP's keep-alive finds them later. */
  private readonly unnoticedLinks = [];
  private lastLink = 0;
  private time = 0;
  private crashChance = 0.02;

  constructor(private readonly random: () => number) {
    this.workers = [2, 3, 4].map((cores) => new Worker(this, `w${cores}`, { cores, memoryBytes: 4 }));
  }

  run(steps: number) {
    for (let step = 0; step < steps; step++) {
      if (this.random() < 0.15) this.disturb();
      else if (this.random() < 0.1) this.tick(this.pick([250, 250, 6000]));
      else this.serve(this.pick(this.peers));
      if (step % 5 === 0) this.checkSafety();
    }
    this.crashChance = 0;
    for (const link of this.unnoticedLinks) this.handle({ kind: "linkClosed", link });
    for (const peer of this.peers) peer.isCutOff = false;
    for (let round = 0; round < 12; round++) {
      for (let turn = 0; turn < 3; turn++) for (const peer of this.peers) while (this.serve(peer));
      this.tick(10_000);
    }
    this.checkSafety();
    this.checkSettled();
  }

  addDriver(id, attempt) {
    if (attempt > 1) this.counts.restartedDrivers++;
    const driver = new Driver(this, { ...this.submitted.get(id), driver: undefined }, attempt);
    this.drivers.push(driver);
    return driver;
  }

  remove(driver) {
    this.breakLink(driver);
    this.drivers = this.drivers.filter((each) => each !== driver);
    // Executors end with their driver.
    for (const worker of this.workers) {
      for (const key of worker.running)
        if (key.startsWith(`${driver.application.id}/executor`)) worker.end(key, "taken");
    }
  }

  breakLink(peer) {
    const { link } = peer;
    peer.link = undefined;
    if (link && peer.isCutOff) this.unnoticedLinks.push(link.id);
    else if (link) this.handle({ kind: "linkClosed", link: link.id });
  }

  private get peers() {
    return [...this.workers, ...this.drivers];
  }

  private pick(items) {
    return items[Math.floor(this.random() * items.length)];
  }

  /** False if there was nothing to do. */
  private serve(peer) {
    if (peer.isCutOff) return false;
    if (!peer.link) {
      peer.link = { id: ++this.lastLink, up: [], down: [] };
      peer.introduce();
    }
    const { up, down } = peer.link;
    if (up.length > 0 && (down.length === 0 || this.random() < 0.5)) this.handle(up.shift());
    else if (down.length > 0) peer.receive(down.shift());
    else return false;
    return true;
  }

  private tick(elapsedMs) {
    this.time += elapsedMs;
    for (const { link, isCutOff } of this.workers)
      if (link && !isCutOff) this.handle({ kind: "heartbeat", link: link.id });
    this.handle({ kind: "tick", elapsedMs });
  }

  /** False if the master died over it. */
  private handle(event) {
    const { writes, messages } = this.master.handle(event, this.time);
    const dies = writes.size > 0 && this.random() < this.crashChance;
    for (const [id, record] of writes) {
      if (dies && this.random() < 0.5) continue;
      if (record) this.store.set(id, JSON.stringify(record));
      else this.store.delete(id);
      if (record && "state" in record && record.state === "LOST") this.counts.lostWorkers++;
    }
    if (dies) this.failOver();
    else
      for (const message of messages)
        this.peers.find(({ link }) => link?.id === message.link)?.link.down.push(structuredClone(message));
    return !dies;
  }

  private failOver() {
    this.counts.failovers++;
    const records = [...this.store.values()].map((text) => JSON.parse(text));
    this.master = new Master(options, {
      workers: records.filter((record) => "run" in record),
      applications: records.filter((record) => !("run" in record)),
    });
    for (const peer of this.peers) peer.link = undefined;
  }

  private submit() {
    const id = `app${this.submitted.size}`;
    const size = { cores: this.pick([1, 1, 2]), memoryBytes: this.pick([1, 2]) };
    const driver = this.pick([
      undefined,
      { cores: 1, memoryBytes: 1, supervise: this.random() < 0.6, launch: "sealed" },
    ]);
    const application = { id, name: id, user: "u", runtime: "r", executorSize: size, driver };
    this.submitted.set(id, application);
    if (!driver) this.addDriver(id, 0);
    // As the command does, it asks again until a master has answered.
    else while (!this.handle({ kind: "submitted", application: structuredClone(application) }));
  }

  private disturb() {
    const [worker, peer, driver] = [this.pick(this.workers), this.pick(this.peers), this.pick(this.drivers)];
    const exit = () => worker.end(this.pick(worker.running), this.pick(["failed", "failed", "succeeded"]));
    this.pick([
      () => this.submit(),
      () => this.submit(),
      exit,
      exit,
      () => this.random() < 0.3 && worker.restart(),
      () => this.breakLink(peer),
      () => Object.assign(peer, { isCutOff: !peer.isCutOff }),
      () => this.random() < 0.3 && this.failOver(),
      () => this.random() < 0.1 && this.handle({ kind: "drainRequested", workerId: worker.id }),
      () => this.handle({ kind: "killRequested", applicationId: this.pick([...this.submitted.keys(), "none"]) }),
      () => driver?.want({ executors: this.pick([0, 1, 3, Number.POSITIVE_INFINITY]) }),
      () => driver?.want({ unwanted: [...driver.demand.unwanted, ...driver.executors.slice(0, 1)] }),
      () => driver?.attempt === 0 && this.remove(driver),
    ])();
  }

  private checkSafety() {
    const { workers, applications } = this.master.view("all");
    // Until a worker has registered, a new master may count processes whose exits were not stored.
    for (const { id, used, cores, memoryBytes } of workers.filter(({ isConnected }) => isConnected)) {
      check(used.cores <= cores && used.memoryBytes <= memoryBytes, `${id} is not given more than it has`);
    }
    for (const { id, end, attempt, driver, processes } of applications) {
      const live = liveProcesses({ processes });
      check(live.filter(({ role }) => role === "driver").length <= 1, `${id} has one driver at most`);
      check(driver?.supervise || attempt <= 1, `${id} is only restarted if it is supervised`);
      check(!end || live.every(({ stopping }) => stopping), `${id} stops its processes when it ends`);
      check(
        !driver?.supervise || end?.state !== "FAILED" || attempt === 0,
        `${id} is supervised, and so does not fail`,
      );
      check((this.seenEnds.get(id) ?? end?.state) === end?.state, `${id} keeps the end that it was seen to have`);
      if (end && !end.isPresumed && JSON.parse(this.store.get(id)).end) this.seenEnds.set(id, end.state);
    }
    for (const [id, { driver }] of this.submitted) check(!driver || this.store.has(id), `${id} is not forgotten`);
  }

  private checkSettled() {
    const { workers, applications } = this.master.view("all");
    check(workers.length === 3 && workers.every(isPresent), "every worker is back");
    const expected = applications.flatMap((each) =>
      liveProcesses(each).map((process) => `${process.workerId} ${processKey(each.id, process)}`),
    );
    const actual = this.workers.flatMap(({ id, processes }) => [...processes.keys()].map((key) => `${id} ${key}`));
    check(String(expected.sort()) === String(actual.sort()), `the workers run ${expected}, not ${actual}`);
    const open = workers.filter(({ state }) => state === "ALIVE");
    for (const application of applications) {
      const { id, end, executorSize } = application;
      const live = liveProcesses(application);
      const drivers = this.drivers.filter((each) => each.application.id === id);
      if (end)
        check(live.length === 0 && drivers.every(({ isDismissed }) => isDismissed), `${id} has let go of everything`);
      else if (drivers.length === 0)
        check(application.driver && application.waitingAs, `${id} has a driver, or waits for one`);
      else {
        const executors = live.filter(({ role }) => role === "executor");
        const [{ demand, executors: known }] = drivers;
        check(
          drivers.length === 1 && String(known) === String(executors.map(({ number }) => number)),
          `${id} knows its executors`,
        );
        check(!known.some((number) => demand.unwanted.includes(number)), `${id} is rid of those that it gave back`);
        const hasRoom = open.some((worker) => {
          const { cores, memoryBytes } = totalOf([worker.used, executorSize]);
          return cores <= worker.cores && memoryBytes <= worker.memoryBytes;
        });
        check(executors.length >= demand.executors || !hasRoom, `${id} has what it wants, or the cluster is full`);
      }
    }
  }
}
