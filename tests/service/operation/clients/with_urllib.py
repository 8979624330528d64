import sys
from urllib.request import Request, urlopen

url, fit, table, job = sys.argv[1:]


def post(path, media_type, body):
    with urlopen(Request(url + path, body, {"Content-Type": media_type})) as response:
        print(response.read().decode())
        return response


post("/v1/fit", "application/json", fit.encode())
post("/v1/import", "text/csv", iter([table.encode()]))
submitted = post("/v1/jobs", "application/json", job.encode())
with urlopen(f"{url}{submitted.headers['Location']}/events") as events:
    for line in events:
        print(line.decode(), end="")
