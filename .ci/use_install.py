"""Uses an installed Fieldlife through its command and its API. Run it in an empty folder, with that install's Python.

Its argument is a clean clone of the source. It imports only the standard library, so as to add nothing to the install.
"""

import io
import json
import math
import os
import re
import socket
import sqlite3
import subprocess
import sys
import sysconfig
import time
import tomllib
import urllib.error
import urllib.request
import zipfile
from contextlib import closing, contextmanager
from pathlib import Path
from xml.etree import ElementTree

COMMAND = str(Path(sys.executable).with_name("fieldlife"))
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("FIELDLIFE_")}
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))

# One made-up test, in two forms. Its mean life is the total time on test over the number of failures.
DATA = {"kind": "censored", "failures": [31, 88, 140, 260], "survivors": [300], "survivor_counts": [11]}
TABLE = "Hours,State,Qty\n31,F,1\n88,F,1\n140,F,1\n260,F,1\n300,S,11\n"
MEAN = (31 + 88 + 140 + 260 + 11 * 300) / 4


def run(*arguments):
    return subprocess.check_output([COMMAND, *arguments], env=ENVIRONMENT, text=True, timeout=120)


def call(url, body=None, content_type="application/json"):
    content = json.dumps(body).encode() if isinstance(body, dict) else body
    try:
        with OPENER.open(urllib.request.Request(url, content, {"Content-Type": content_type}), timeout=120) as response:
            return response.read()
    except urllib.error.HTTPError as error:
        raise AssertionError(f"{url} answered {error.code}: {error.read()!r}") from None


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"Nothing came of {seconds} seconds' wait."
        time.sleep(0.2)


@contextmanager
def serving():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    log = Path("server.log")
    with log.open("wb") as output:
        command = [COMMAND, "serve", "--port", str(address[1])]
        server = subprocess.Popen(command, env=ENVIRONMENT, stdout=output, stderr=output)

    def listening():
        assert server.poll() is None, "The server ended."
        with socket.socket() as client:
            return client.connect_ex(address) == 0

    try:
        wait_until(listening)
        yield f"http://127.0.0.1:{address[1]}"
        server.terminate()
        assert server.wait(30) == 0, "The server did not stop cleanly."
    except BaseException:
        print(log.read_text(), file=sys.stderr)
        raise
    finally:
        server.kill()
        server.wait()


def check_files(source):
    """Every file of every package is installed, so no template, script or migration is left behind."""
    project = tomllib.loads((source / "pyproject.toml").read_text())
    installed = Path(sysconfig.get_path("purelib"))
    for package in (source / path for path in project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]):
        files = [path.relative_to(package.parent) for path in package.rglob("*") if path.is_file()]
        missing = [str(path) for path in files if not (installed / path).is_file()]
        assert files, f"{package} is empty."
        assert not missing, f"Not installed: {missing}"


def check_migration():
    run("migrate")
    with closing(sqlite3.connect("fieldlife.db")) as database:
        assert database.execute("SELECT count(*) FROM jobs").fetchone() == (0,)


def check_fit(url, data):
    estimate = json.loads(call(f"{url}/v1/fit", {"data": data}))["mean_life"]["estimate"]
    assert math.isclose(estimate, MEAN), estimate


def check_job(url):
    """From n complete exponential lives, the MLE of the mean has an MSE of mean² / n."""
    study = {"model": {"distribution": "exponential", "mean": 800}, "schemes": [{"kind": "complete"}], "units": [20]}
    accepted = json.loads(call(f"{url}/v1/jobs", {"kind": "simulation", **study, "replications": 20_000, "seed": 1}))
    job = f"{url}/v1/jobs/{accepted['id']}"
    wait_until(lambda: json.loads(call(job))["status"] not in ("queued", "running"))
    (row,) = json.loads(call(f"{job}/result"))["rows"]
    assert math.isclose(row["mse"], 800**2 / 20, rel_tol=0.05), row  # Over four Monte Carlo standard errors.


def check_pages(url, source):
    static = source / "service/fieldlife_service/web/static"
    assert call(f"{url}/") == (static / "index.html").read_bytes()
    for path in static.rglob("*.*"):
        assert call(f"{url}/static/{path.relative_to(static).as_posix()}") == path.read_bytes(), path
    assets = re.findall(r'(?:src|href)="(/[^"]+)"', call(f"{url}/docs").decode())
    assert assets, "/docs loads nothing from the service."
    assert all(call(url + asset) for asset in assets)


def workbook():
    """The table as the smallest OpenDocument spreadsheet. Workbooks have their own library, in their own process."""
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = ["".join(map(cell.format, line.split(","))) for line in TABLE.splitlines()]
    sheet = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Test">{sheet}</table:table>')
    return content.getvalue()


def check_imports(url):
    for content in (TABLE.encode(), workbook()):
        check_fit(url, json.loads(call(f"{url}/v1/import", content, "application/octet-stream"))["data"])


def check_fit_command():
    Path("test.csv").write_text(TABLE)
    estimate = json.loads(run("fit", "test.csv", "--json"))["mean_life"]["estimate"]
    assert math.isclose(estimate, MEAN), estimate


def check_drawings(url):
    chart = f"{url}/v1/charts/probability"
    assert ElementTree.fromstring(call(chart, {"data": DATA})).tag == "{http://www.w3.org/2000/svg}svg"
    assert call(f"{chart}?format=png", {"data": DATA}).startswith(b"\x89PNG")
    report = call(f"{url}/v1/report", {"data": DATA, "title": "Bench test"}).decode()
    assert "Bench test" in report
    assert "svg" in report, "The report has no chart."


def main(source):
    check_files(source)
    check_migration()
    check_fit_command()
    with serving() as url:
        check_fit(url, DATA)
        check_job(url)
        check_pages(url, source)
        check_imports(url)
        check_drawings(url)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
