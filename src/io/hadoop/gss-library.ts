import type { SecurityContext } from "./kerberos.js";

// The system's GSSAPI library (RFC 2744), called through the optional `koffi` package. The `kerberos` package cannot
// sign or encrypt messages: its `wrap` replaces whatever it is given with SASL's choice of no protection.

/** The part that we use of `koffi`. */
interface Ffi {
  load(library: string): { func(name: string, result: string, parameters: unknown[]): (...args: unknown[]) => number };
  struct(members: Record<string, string>): unknown;
  pointer(type: unknown): unknown;
  inout(type: unknown): unknown;
  decode(pointer: unknown, type: string, count: number): Uint8Array;
}

interface GssBuffer {
  length: number;
  value: unknown;
}

// A variable, so that neither the compiler nor the bundler needs the package to be installed.
const packageName: string = "koffi";
const libraryName =
  process.platform === "darwin" ? "/System/Library/Frameworks/GSS.framework/GSS" : "libgssapi_krb5.so.2";
/** Mutual authentication, detection of replay and of reordering, confidentiality and integrity. */
const wantedFlags = 2 | 4 | 8 | 16 | 32;
const continueNeeded = 1;
const forInitiating = 1;

const bufferOf = (value: Buffer): GssBuffer => ({ length: value.length, value });

export class GssLibrary {
  private readonly functions = new Map<string, (...args: unknown[]) => number>();
  private readonly finished = new FinalizationRegistry<unknown[]>((context) =>
    this.status("delete_sec_context", context, null),
  );

  private constructor(private readonly ffi: Ffi) {
    const library = ffi.load(libraryName);
    const [number, handle] = ["uint32_t", "void *"];
    const buffer = ffi.pointer(ffi.struct({ length: "size_t", value: handle }));
    const [toNumber, toHandle, toBuffer] = [ffi.pointer(number), ffi.pointer(handle), buffer].map((type) =>
      ffi.inout(type),
    );
    const unused = (count: number): string[] => Array(count).fill(handle);
    const signatures = {
      import_name: [buffer, handle, toHandle],
      display_name: [handle, toBuffer, handle],
      release_name: [toHandle],
      acquire_cred: [handle, number, handle, number, toHandle, ...unused(2)],
      release_cred: [toHandle],
      init_sec_context: [
        handle,
        toHandle,
        handle,
        handle,
        number,
        number,
        handle,
        buffer,
        handle,
        toBuffer,
        ...unused(2),
      ],
      inquire_context: [handle, toHandle, ...unused(6)],
      delete_sec_context: [toHandle, handle],
      wrap: [handle, number, number, buffer, toNumber, toBuffer],
      unwrap: [handle, buffer, toBuffer, toNumber, handle],
      display_status: [number, number, handle, toNumber, toBuffer],
      release_buffer: [buffer],
    };
    for (const [name, parameters] of Object.entries(signatures)) {
      this.functions.set(name, library.func(`gss_${name}`, number, [toNumber, ...parameters]));
    }
  }

  static async load(): Promise<GssLibrary> {
    const loaded = await import(packageName);
    return new GssLibrary(loaded.default ?? loaded);
  }

  /** Both are principals. With no `user`, it is the one of the ticket cache. */
  start(server: string, user: string | undefined): SecurityContext {
    const context: unknown[] = [null];
    let isComplete = false;
    const step = (challenge: Buffer | undefined): Buffer =>
      this.withName(server, (name) =>
        this.withCredential(user, (credential) =>
          this.output((token) => {
            const input = challenge ? bufferOf(challenge) : null;
            const args = [credential, context, name, null, wantedFlags, 0, null, input, null, token, null, null];
            isComplete = this.call("init_sec_context", ...args) !== continueNeeded;
          }),
        ),
      );
    const checkEncrypted = (wanted: boolean, [isEncrypted]: number[]): void => {
      if (wanted && !isEncrypted) throw new Error("a message is not encrypted");
    };
    const started: SecurityContext = {
      firstToken: step(undefined),
      isComplete: () => isComplete,
      user: () => this.initiatorOf(context[0]),
      step: async (challenge) => step(challenge),
      wrap: async (data, encrypts) =>
        this.output((wrapped) => {
          const state = [0];
          this.call("wrap", context[0], Number(encrypts), 0, bufferOf(data), state, wrapped);
          checkEncrypted(encrypts, state);
        }),
      unwrap: async (wrapped, isEncrypted) =>
        this.output((data) => {
          const state = [0];
          this.call("unwrap", context[0], bufferOf(wrapped), data, state, null);
          checkEncrypted(isEncrypted, state);
        }),
    };
    this.finished.register(started, context);
    return started;
  }

  private status(name: string, ...args: unknown[]): { major: number; minor: number } {
    const minor = [0];
    const major = (this.functions.get(name) as (...args: unknown[]) => number)(minor, ...args);
    return { major, minor: minor[0] };
  }

  /** Throws for anything but success, and so for a message that is replayed or out of order too. */
  private call(name: string, ...args: unknown[]): number {
    const { major, minor } = this.status(name, ...args);
    if (major === 0 || major === continueNeeded) return major;
    const text = (code: number, kind: number): Buffer =>
      this.output((words) => this.status("display_status", code, kind, null, [0], words));
    throw new Error(minor === 0 ? String(text(major, 1)) : `${text(major, 1)}: ${text(minor, 2)}`);
  }

  /** A copy of what `fill` has the library allocate. */
  private output(fill: (buffer: GssBuffer) => unknown): Buffer {
    const buffer: GssBuffer = { length: 0, value: null };
    try {
      fill(buffer);
      return Buffer.from(buffer.length > 0 ? this.ffi.decode(buffer.value, "uint8_t", Number(buffer.length)) : []);
    } finally {
      this.status("release_buffer", buffer);
    }
  }

  private withName<T>(principal: string, work: (name: unknown) => T): T {
    const name = [null];
    this.call("import_name", bufferOf(Buffer.from(principal)), null, name);
    try {
      return work(name[0]);
    } finally {
      this.status("release_name", name);
    }
  }

  private withCredential<T>(user: string | undefined, work: (credential: unknown) => T): T {
    if (user === undefined) return work(null);
    const credential = [null];
    this.withName(user, (name) => this.call("acquire_cred", name, 0, null, forInitiating, credential, null, null));
    try {
      return work(credential[0]);
    } finally {
      this.status("release_cred", credential);
    }
  }

  private initiatorOf(context: unknown): string {
    const name = [null];
    this.call("inquire_context", context, name, ...Array(6).fill(null));
    try {
      return String(this.output((text) => this.call("display_name", name[0], text, null)));
    } finally {
      this.status("release_name", name);
    }
  }
}
