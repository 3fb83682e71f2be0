import java.security.PrivilegedExceptionAction;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.crypto.key.KeyProvider;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.security.UserGroupInformation;

/** PRINCIPAL KEYTAB CIPHER: makes the encryption zone /zone, with the key `strict`. */
public class Zone {
  public static void main(String[] args) throws Exception {
    Configuration conf = new Configuration();
    UserGroupInformation.loginUserFromKeytabAndReturnUGI(args[0], args[1]).doAs((PrivilegedExceptionAction<Void>) () -> {
      DistributedFileSystem fs = (DistributedFileSystem) FileSystem.get(conf);
      fs.getKeyProvider().createKey("strict", KeyProvider.options(conf).setCipher(args[2]).setBitLength(128));
      Path zone = new Path("/zone");
      fs.mkdirs(zone);
      fs.setPermission(zone, new FsPermission("777"));
      fs.createEncryptionZone(zone, "strict");
      return null;
    });
  }
}
