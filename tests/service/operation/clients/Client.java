import java.io.ByteArrayInputStream;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublisher;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandlers;

public class Client {
    static final HttpClient CLIENT = HttpClient.newHttpClient();

    static HttpResponse<String> post(String url, String type, BodyPublisher body) throws Exception {
        var request = HttpRequest.newBuilder(URI.create(url)).header("Content-Type", type).POST(body).build();
        var response = CLIENT.send(request, BodyHandlers.ofString());
        System.out.println(response.body());
        return response;
    }

    public static void main(String[] args) throws Exception {
        var url = args[0];
        post(url + "/v1/fit", "application/json", BodyPublishers.ofString(args[1]));
        post(url + "/v1/import", "text/csv", BodyPublishers.ofInputStream(() -> new ByteArrayInputStream(args[2].getBytes())));
        var job = post(url + "/v1/jobs", "application/json", BodyPublishers.ofString(args[3]));
        var events = URI.create(url + job.headers().firstValue("Location").orElseThrow() + "/events");
        CLIENT.send(HttpRequest.newBuilder(events).build(), BodyHandlers.ofLines()).body().forEach(System.out::println);
    }
}
