import json
import sys

import requests

url, fit, table, job = sys.argv[1:]

with requests.Session() as session:
    print(session.post(f"{url}/v1/fit", json=json.loads(fit)).text)
    print(session.post(f"{url}/v1/import", files={"file": table}).text)
    submitted = session.post(f"{url}/v1/jobs", json=json.loads(job))
    print(submitted.text)
    for line in session.get(f"{url}{submitted.headers['Location']}/events", stream=True).iter_lines():
        print(line.decode())
