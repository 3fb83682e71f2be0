import java.net.URI;
import java.security.PrivilegedExceptionAction;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.crypto.key.KeyProvider;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.security.UserGroupInformation;

/** Given the services' keytab, makes two encryption zones, each with a key of its own. */
public class Zones {
  public static void main(String[] args) throws Exception {
    Configuration conf = new Configuration();
    URI root = FileSystem.getDefaultUri(conf);
    UserGroupInformation hdfs = UserGroupInformation.loginUserFromKeytabAndReturnUGI("hdfs/localhost", args[0]);
    hdfs.doAs((PrivilegedExceptionAction<Void>) () -> {
      DistributedFileSystem fs = (DistributedFileSystem) FileSystem.get(root, conf);
      for (String name : new String[] {"open", "strict"}) {
        fs.getKeyProvider().createKey(name, KeyProvider.options(conf).setBitLength(256));
        Path zone = new Path("/zones", name);
        fs.mkdirs(zone);
        fs.setPermission(zone, new FsPermission("777"));
        fs.createEncryptionZone(zone, name);
      }
      return null;
    });
  }
}
