import { loadLogins, messageOf, SpindleError, type Token } from "../../../core/internal.js";
import { Connection, type Endpoint } from "./connection.js";
import { read, wire } from "./thrift.js";

/** What Hive's own clients call the token among an application's credentials. */
export const tokenAlias = "hive.server2.delegation.token";

/** Logs in with a Kerberos ticket, and gets a token that stands for the user, or for the one whom they act for. */
export async function fetchToken(endpoint: Endpoint, actingFor: string | undefined): Promise<Token> {
  const { tokenFromUrlString } = await loadLogins();
  const connection = await Connection.open(endpoint);
  try {
    const owner = wire.text(actingFor ?? connection.principal);
    const { isFault, body } = await connection.call("get_delegation_token", { 1: owner, 2: owner });
    const token = isFault ? undefined : read.text(body[0]);
    if (token) return tokenFromUrlString(token);
    throw new SpindleError(read.text(isFault ? body[1] : read.struct(body[1])[1]) ?? "no reason given");
  } catch (error) {
    throw new SpindleError(`${endpoint.host}:${endpoint.port} gave no delegation token: ${messageOf(error)}`);
  } finally {
    connection.close();
  }
}

/** A connection that acts as the application's user. `user` is the name for a metastore without Kerberos. */
export async function logIn(endpoint: Endpoint, user: string): Promise<Connection> {
  if (!endpoint.kerberos) {
    const connection = await Connection.open(endpoint);
    // This is how the metastore learns whose folders it makes.
    await connection.call("set_ugi", { 1: wire.text(user), 2: wire.texts([]) });
    return connection;
  }
  const { containerCredentials, hasOnlyTokens, proxyUser } = await loadLogins();
  if (!hasOnlyTokens()) {
    const actingFor = proxyUser(endpoint.kerberos.settings);
    return Connection.open(endpoint, actingFor === undefined ? undefined : await fetchToken(endpoint, actingFor));
  }
  const token = containerCredentials().tokens.get(tokenAlias);
  if (token) return Connection.open(endpoint, token);
  throw new SpindleError(
    "The application has no delegation token for it. spindle submit fetches one if hive-site.xml or --conf names the metastore, unless spark.security.credentials.hive.enabled is false.",
  );
}
