"""Keys, owners, and what keeps other sites out without keys."""

import os
import re

import pytest
from typer.testing import CliRunner

from fieldlife_service import cli, server
from tests.service.jobs.support import SMALL, Api
from tests.service.operation.support import FIT, bearer, refused


@pytest.fixture
def serve(monkeypatch):
    """Run `fieldlife serve` with a server that only notes its address. Nothing listens."""

    def serve(*arguments, **settings):
        hosts = []
        monkeypatch.setattr(server, "run_server", lambda _, host, port: hosts.append(host))
        monkeypatch.setattr(cli, "start_logging", lambda: None)
        environment = {name: None for name in os.environ if name.startswith("FIELDLIFE_")}
        environment |= {f"FIELDLIFE_{k.upper()}": v for k, v in (settings | {"embedded_worker": "false"}).items()}
        return CliRunner().invoke(cli.app, ["serve", *arguments], env=environment), hosts

    return serve


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "localhost.example"])
def test_another_address_needs_keys_or_explicit_leave(serve, host):
    result, hosts = serve("--host", host, api_keys="")
    assert (result.exit_code, hosts) == (2, [])
    assert "FIELDLIFE_API_KEYS" in result.output
    assert serve("--host", host, api_keys="secret")[1] == [host]
    assert serve("--host", host, allow_no_keys="true")[1] == [host]


def test_loopback_is_the_default_and_needs_no_keys(serve):
    assert serve()[1] == ["127.0.0.1"]
    assert [serve("--host", host)[1] for host in ("::1", "localhost")] == [["::1"], ["localhost"]]


@pytest.mark.parametrize("keys", ["hush hush", "a:hush,b:hush", "a:b:hush", "hush,,x", "hush:", " ", ",", "hushé"])
def test_bad_keys_stop_the_service_and_are_not_shown(serve, keys):
    result, hosts = serve(api_keys=keys)
    assert (result.exit_code, hosts) == (2, [])
    assert "FIELDLIFE_API_KEYS" in result.output
    assert "hush" not in result.output


def test_every_v1_route_needs_a_key_and_no_other_does(service):
    http = service(api_keys="qa:secret")
    paths = http.get("/openapi.json").json()["paths"]
    routes = [(method, re.sub(r"{\w+}", "0" * 32, path)) for path in paths for method in paths[path]]
    wrong = [{}, *map(bearer, ("", "secre", "secrets", "qa", "qa:secret")), {"Authorization": "Basic secret"}]
    assert sum(path.startswith("/v1/") for _, path in routes) >= 19
    for method, path in routes:
        if not path.startswith("/v1/"):
            assert path in ("/healthz", "/readyz", "/metrics")
            assert http.request(method, path).status_code == 200
            continue
        for headers in wrong:
            response = http.request(method, path, headers=headers)
            refused(response, 401, "Authorization")
            has_token = re.fullmatch("Bearer .+", headers.get("Authorization", ""))
            error = ', error="invalid_token"' if has_token else ""
            assert response.headers["www-authenticate"] == f'Bearer realm="fieldlife"{error}'
            assert "secre" not in response.text
    assert http.post("/v1/fit", json=FIT, headers=bearer("secret")).status_code == 200
    assert http.post("/%761/fit", json=FIT).status_code == 401


def test_a_job_does_not_exist_for_other_owners(service):
    http = service(api_keys="qa:one,lab:two,three")
    job_id = Api(http).submit(headers=bearer("one") | {"Idempotency-Key": "k"})
    paths = http.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path in paths if "{job_id}" in path for method in paths[path]]
    assert len(routes) >= 5
    for key in ("two", "three"):
        for method, path in routes:
            body = {"label": "mine"} if method == "patch" else None
            real, unknown = (
                http.request(method, path.format(job_id=x), headers=bearer(key), json=body) for x in (job_id, "0" * 32)
            )
            assert (real.status_code, real.text) == (404, unknown.text)
        assert http.get("/v1/jobs", headers=bearer(key)).json()["jobs"] == []
        assert Api(http).submit(headers=bearer(key) | {"Idempotency-Key": "k"}) != job_id
    assert http.get(f"/v1/jobs/{job_id}", headers=bearer("one")).json()["status"] == "queued"


def test_a_new_key_takes_over_the_jobs_of_an_owner_and_no_key_is_stored(service, tmp_path):
    keyless = service().post("/v1/jobs", json=SMALL).json()
    before = service(api_keys="qa:hush-named,hush-bare")
    made = [
        keyless,
        *(before.post("/v1/jobs", json=SMALL, headers=bearer(k)).json() for k in ("hush-named", "hush-bare")),
    ]
    assert [job["owner"][:4] for job in made] == ["defa", "qa", "key-"]
    after = service(api_keys=",".join(f"{job['owner']}:hush-{n}" for n, job in enumerate(made)))
    for n, job in enumerate(made):
        assert after.get("/v1/jobs", headers=bearer(f"hush-{n}")).json()["jobs"] == [job]
    assert after.get("/v1/jobs", headers=bearer("hush-named")).status_code == 401
    stored = b"".join(path.read_bytes() for path in tmp_path.iterdir())
    assert made[2]["owner"].encode() in stored
    assert b"hush" not in stored
    assert "hush" not in repr(after.app.state.settings)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "127.0.0.1:8000", "Origin": "http://127.0.0.1:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Host": "QA.example:8000"}, 200),
        ({"Sec-Fetch-Site": "same-origin"}, 200),
        ({"Host": "other.example", "Origin": "http://other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Host": "["}, 403),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "http://localhost:3000"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_without_keys_other_sites_are_refused(service, headers, status):
    response = service(allowed_hosts="qa.example").post("/v1/fit", json=FIT, headers=headers)
    assert response.status_code == status
    assert "access-control-allow-origin" not in response.headers


@pytest.mark.parametrize("keys", [(), "secret"])
def test_cors_is_off_but_for_the_listed_origins(service, keys):
    def allowed(http, origin):
        asks = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization,content-type"}
        preflight = http.options("/v1/fit", headers={"Origin": origin} | asks)
        call = http.post("/v1/fit", json=FIT, headers={"Origin": origin} | bearer("secret"))
        return [r.is_success and r.headers.get("access-control-allow-origin") == origin for r in (preflight, call)]

    assert allowed(service(api_keys=keys), "https://qa.example") == [False, False]
    http = service(api_keys=keys, cors_origins="https://qa.example")
    assert allowed(http, "https://qa.example") == [True, True]
    assert allowed(http, "https://other.example") == [False, False]
