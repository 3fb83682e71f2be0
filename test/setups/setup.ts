import { ensureKerberosPackage } from "../../scripts/setup/kerberos.js";

export default ensureKerberosPackage;
