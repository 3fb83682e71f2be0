// What a client of any other HTTP server needs, in one module that can be loaded at first use.
export { readReply } from "./http.js";
export { remoteException } from "./http-errors.js";
export { HttpTransport } from "./http-transport.js";
export { trustedAuthorities } from "./trust.js";
