import com.nyse.cs2plus.ws.CS2PWebService;
import com.nyse.cs2plus.ws.CS2PWebServiceServiceLocator;
import com.nyse.cs2plus.ws.CS2PWebServiceSoapBindingStub;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.axis.AxisFault;

/** Sends each file, then null, then a file under a wrong password. Arguments: user, password, files. */
public class Filer {
    public static void main(String[] arguments) throws Exception {
        CS2PWebService service = new CS2PWebServiceServiceLocator().getCS2PWebService();
        CS2PWebServiceSoapBindingStub stub = (CS2PWebServiceSoapBindingStub) service;
        stub.setUsername(arguments[0]);
        stub.setPassword(arguments[1]);
        for (int i = 2; i < arguments.length; i++) {
            System.out.println(service.sendXml(Files.readString(Path.of(arguments[i]))));
        }
        System.out.println(service.sendXml(null));
        stub.setPassword("wrong");
        try {
            service.sendXml("");
        } catch (AxisFault fault) {
            System.out.println(fault.getFaultString());
        }
    }
}
