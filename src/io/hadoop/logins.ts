// What a library needs to log in to a server of its own, loaded at first use.
export { proxyUser } from "./configuration.js";
export { hasOnlyTokens } from "./gateway.js";
export { rpcProtections } from "./ipc/connection.js";
export { containerCredentials, tokenFromUrlString } from "./ipc/credentials.js";
export { answerChallenge } from "./ipc/digest-md5.js";
export { logInWithTicket } from "./sasl.js";
