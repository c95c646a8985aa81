"""The files in deploy/, checked by their own tools and against the real binary, with no container engine."""

import contextlib
import json
import os
import re
import secrets
import shlex
import shutil
import socket
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import pytest
import requests
import yaml
from numbered import append
from source_servers import free_port
from watching import WATCHED

ROOT = Path(__file__).resolve().parents[2]
DEPLOY = ROOT / "deploy"
TOKEN = secrets.token_hex(32)
BEARER = {"Authorization": f"Bearer {TOKEN}"}


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def replaced(text, replacements):
    for old, new in replacements.items():
        assert old in text, old
        text = text.replace(old, str(new))
    return text


def instructions(name):
    """The arguments of each such instruction in the Dockerfile."""
    return re.findall(rf"^{name} (.*)", (DEPLOY / "Dockerfile").read_text().replace("\\\n", ""), re.MULTILINE)


def unit_values(key, unit="sketchd.service"):
    return re.findall(rf"^{key}=(.*)", (DEPLOY / unit).read_text(), re.MULTILINE)


def manifests():
    files = (DEPLOY / "kubernetes").glob("*.yaml")
    return {item["kind"]: item for file in files for item in yaml.safe_load_all(file.read_text())}


@dataclass
class Deployment:
    """What a file in deploy/ gives the server."""

    arguments: list[str]
    files: dict[str, str]
    token_file: str
    volume: str
    probes: list[str]

    def command(self, binary, root, token):
        """Lays the files out under `root`, and returns the command line moved there and to a free loopback port."""
        for path, text in (self.files | ({} if token is None else {self.token_file: token})).items():
            file = root / path.lstrip("/")
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text)
        assert Path(self.arguments[self.arguments.index("--data-dir") + 1]).is_relative_to(self.volume)
        arguments = [f"{root}{word}" if word.startswith("/") else word for word in self.arguments]
        listen = arguments.index("--listen") + 1
        assert arguments[listen].endswith(":7420")
        arguments[listen] = "127.0.0.1:0"
        return [binary, *arguments]


def compose():
    (secret,) = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]["sketchd"]["secrets"]
    ((*_, source, target),) = [line.split() for line in instructions("COPY") if line.endswith("sketchd.toml")]
    return Deployment(
        arguments=json.loads(*instructions("CMD")),
        files={target: (ROOT / source).read_text()},
        token_file=secret["target"],
        volume=instructions("VOLUME")[0],
        probes=[re.search(r':7420(/\w+)"', *instructions("HEALTHCHECK"))[1]],
    )


def systemd():
    config, token = (f"/credentials/{value.split(':')[0]}" for value in unit_values("LoadCredential"))
    return Deployment(
        arguments=shlex.split(replaced(*unit_values("ExecStart"), {"${CREDENTIALS_DIRECTORY}": "/credentials"}))[1:],
        files={config: (DEPLOY / "sketchd.toml").read_text()},
        token_file=token,
        volume=f"/var/lib/{unit_values('StateDirectory')[0]}",
        probes=["/readyz"],
    )


def kubernetes():
    items = manifests()
    (container,) = items["StatefulSet"]["spec"]["template"]["spec"]["containers"]
    mounts = {mount["name"]: mount["mountPath"] for mount in container["volumeMounts"]}
    (token,) = items["Secret"]["stringData"]
    return Deployment(
        arguments=container["args"],
        files={f"{mounts['config']}/{name}": text for name, text in items["ConfigMap"]["data"].items()},
        token_file=f"{mounts['config']}/{token}",
        volume=mounts["data"],
        probes=[container[f"{kind}Probe"]["httpGet"]["path"] for kind in ("startup", "liveness", "readiness")],
    )


@contextlib.contextmanager
def serving(command):
    with subprocess.Popen([*WATCHED, *command], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        line = process.stdout.readline()
        assert "listening" in line, "the server did not start"
        yield line.split()[-1]


each_deployment = pytest.mark.parametrize("deployment", [compose, systemd, kubernetes])


@each_deployment
def test_the_server_starts_and_demands_the_token(deployment, binary, tmp_path):
    with serving(deployment().command(binary, tmp_path, TOKEN + "\n")) as url:
        for probe in deployment().probes:
            assert requests.get(url + probe).status_code == 200
        assert requests.get(f"{url}/v1/datasets").status_code == 401
        assert requests.post(f"{url}/v1/datasets/a/rows", data="x\n1\n2\n", headers=BEARER).json()["rows"] == 2


@each_deployment
@pytest.mark.parametrize("token", [None, *manifests()["Secret"]["stringData"].values()], ids=["absent", "sample"])
def test_the_server_does_not_start_without_a_token_of_your_own(deployment, token, binary, tmp_path):
    done = subprocess.run(deployment().command(binary, tmp_path, token), capture_output=True, text=True, timeout=120)
    assert done.returncode != 0
    assert "token" in done.stderr.replace(str(tmp_path), "")


def test_the_image_is_not_root_and_copies_only_files_in_its_context():
    (user,) = instructions("USER")
    pod = manifests()["StatefulSet"]["spec"]["template"]["spec"]["securityContext"]
    assert user == f"{pod['runAsUser']}:{pod['runAsGroup']}"
    assert pod["runAsUser"] != 0
    allowed = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    copies = [line.split()[:-1] for line in instructions("COPY") if "--from" not in line]
    assert sorted(word for words in copies for word in words if not word.startswith("--")) == sorted(allowed)
    assert all((ROOT / path).exists() for path in allowed)


def test_the_compose_file_follows_its_schema():
    run("check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")


def test_the_manifests_follow_the_kubernetes_schemas():
    report = run("kubernetes-validate", "--strict", *(DEPLOY / "kubernetes").glob("*.yaml"))
    # A kind with no schema is only a warning.
    assert report.count("passed for resource") == len(manifests()), report


def test_the_manifests_name_each_other():
    items = manifests()
    names = {kind: item["metadata"]["name"] for kind, item in items.items()}
    spec = items["StatefulSet"]["spec"]
    assert spec["serviceName"] == names["Service"]
    assert items["Service"]["spec"]["selector"] == spec["template"]["metadata"]["labels"]
    assert spec["template"]["spec"]["volumes"][0]["projected"]["sources"] == [
        {"configMap": {"name": names["ConfigMap"]}},
        {"secret": {"name": names["Secret"]}},
    ]


@pytest.mark.parametrize(("name", "exposure"), [("sketchd.service", 15), ("sketchd-follow@.service", 20)])
def test_systemd_accepts_the_unit_and_rates_it_safe(binary, tmp_path, name, exposure):
    unit = tmp_path / name.replace("@", "@app")
    unit.write_text(replaced((DEPLOY / name).read_text(), {"/usr/local/bin/sketchd": binary}))
    # An unknown key is only a warning.
    assert unit.name not in run("systemd-analyze", "verify", unit)
    # Tenths of the exposure, which runs from 0 to 10.
    run("systemd-analyze", "security", "--offline=true", f"--threshold={exposure}", unit)


def system_calls(name):
    """Those of a group, or the one call."""
    if not name.startswith("@"):
        return {name}
    members = re.findall(r"^ +([@\w-]+)$", run("systemd-analyze", "syscall-filter", name), re.MULTILINE)
    return set().union(*map(system_calls, members))


def test_the_units_filter_allows_every_call_that_the_server_makes(binary, tmp_path):
    allowed = system_calls("@default")
    for line in unit_values("SystemCallFilter"):
        calls = set().union(*map(system_calls, line.removeprefix("~").split()))
        allowed = allowed - calls if line.startswith("~") else allowed | calls
    server = [*systemd().command(binary, tmp_path, TOKEN), "--segment-bytes", "1MiB"]
    trace = tmp_path / "trace"
    # With -D the server keeps its process, and so can be stopped.
    with serving(["strace", "-D", "-f", "-qq", "-e", "signal=none", "-s0", "-o", trace, *server]) as url:
        # A refit of over 4 million values runs in the background.
        table = "a,b,c,d,e,f,g,h\n" + "1,2,3,4,5,6,7,8\n" * 530_000
        deletion = '{"where": {"_row": {"max": 9}}}'
        for route, body in [("rows?wait=240", table), ("brush/delete", deletion), ("rename", '{"to": "e"}')]:
            requests.post(f"{url}/v1/datasets/d/{route}", data=body, headers=BEARER).raise_for_status()
        requests.get(f"{url}/metrics", headers=BEARER).raise_for_status()
        requests.delete(f"{url}/v1/datasets/e", headers=BEARER).raise_for_status()
    made = set(re.findall(r"^\d+ +(\w+)\(", trace.read_text(), re.MULTILINE))
    assert "setpriority" in made
    assert made - allowed == set()


def await_rows(dataset, count):
    deadline = time.monotonic() + 120
    while (described := requests.get(dataset, headers=BEARER).json()).get("absorbed_rows", 0) < count:
        assert time.monotonic() < deadline, described
        time.sleep(0.1)
    return requests.post(f"{dataset}/brush/rows", headers=BEARER).json()["data"]


def test_the_followers_unit_stores_a_log(binary, tmp_path):
    (tmp_path / "app.log").write_text('{"ms": 1}\nno row\n{"ms": 2}\n')
    line = replaced(
        *unit_values("ExecStart", "sketchd-follow@.service"), {"/usr/local/bin/sketchd": binary, "%i": "app"}
    )
    with serving(systemd().command(binary, tmp_path, TOKEN)) as url:
        given = {"SOURCE": f"{tmp_path}/app.log", "FLAGS": "--retain 7d", "SKETCHD_TOKEN": TOKEN, "SKETCHD_URL": url}
        environment = os.environ | given | {"STATE_DIRECTORY": str(tmp_path)}
        with subprocess.Popen([*WATCHED, "sh", "-c", f"exec {line}"], stdin=subprocess.PIPE, env=environment):
            assert [row["ms"] for row in await_rows(f"{url}/v1/datasets/app", 2)] == [1, 2]
    assert json.loads((tmp_path / "rejects.ndjson").read_text())["record"] == "no row"


def test_syslog_ng_posts_messages_and_holds_them_while_the_server_is_away(binary, tmp_path):
    address = f"127.0.0.1:{free_port()}"
    server = [address if word == "127.0.0.1:0" else word for word in systemd().command(binary, tmp_path, TOKEN)]
    dataset = f"http://{address}/v1/datasets/syslog"
    log = tmp_path / "messages"
    texts = [f'request {number} said "é", \\ and {{}}' for number in range(3000)]

    def say(numbers):
        append(log, "".join(f"<{8 + number % 8}>Mar  1 10:00:00 web1 app[7]: {texts[number]}\n" for number in numbers))

    site = replaced((DEPLOY / "syslog-ng.conf").read_text(), {"127.0.0.1:7420": address, "TOKEN": TOKEN})
    source = f'source s_src {{ file("{log}" keep-hostname(yes) follow-freq(0.1) log-iw-size(2000)); }};'
    (tmp_path / "syslog-ng.conf").write_text(f"@version: current\n{source}\n{site}")
    # The program may be unpacked somewhere, and not installed.
    libraries = Path(shutil.which("syslog-ng")).parents[1] / "lib/syslog-ng"
    (modules,) = libraries.glob("[0-9]*")
    files = {"cfgfile": "syslog-ng.conf", "persist-file": "persist", "pidfile": "pid", "control": "ctl"}
    shipper = ["syslog-ng", "--foreground", "--no-caps", "--stderr", f"--module-path={modules}"]
    shipper += [f"--{flag}={tmp_path / name}" for flag, name in files.items()]
    say(range(1500))
    with subprocess.Popen(
        [*WATCHED, *shipper], stdin=subprocess.PIPE, env=os.environ | {"LD_LIBRARY_PATH": str(libraries)}
    ):
        with serving(server):
            await_rows(dataset, 1500)
        say(range(1500, 3000))
        time.sleep(2)
        with serving(server):
            await_rows(dataset, 3000)
            rows = requests.post(f"{dataset}/brush/rows?limit=5000", headers=BEARER).json()["data"]
            types = {it["name"]: it["type"] for it in requests.get(dataset, headers=BEARER).json()["columns"]}
    expected = [("web1", "app", number % 8, text) for number, text in enumerate(texts)]
    assert [(row["host"], row["program"], row["level"], row["message"]) for row in rows] == expected
    assert (types["time"], types["bytes"]) == ("timestamp", "integer")


@dataclass
class Proxy:
    url: str
    certificate: str

    def call(self, method, path, headers=BEARER, **options):
        url = f"{self.url}/v1/datasets/{path}"
        return requests.request(method, url, headers=headers, verify=self.certificate, timeout=300, **options)


@pytest.fixture(scope="module")
def proxy(binary, tmp_path_factory):
    """The example in a real nginx, in front of the server as the systemd unit starts it."""
    root = tmp_path_factory.mktemp("nginx")
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=sketchd"
    extensions = "-addext subjectAltName=IP:127.0.0.1"
    run(*f"{request} {extensions} -keyout privkey.pem -out fullchain.pem".split(), cwd=root)
    with serving(systemd().command(binary, root, TOKEN)) as url, socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"127.0.0.1:{listener.getsockname()[1]}"
        changes = {
            "127.0.0.1:7420": url.removeprefix("http://"),
            "listen 443": f"listen {address}",
            "/etc/sketchd/tls": root,
        }
        site = replaced((DEPLOY / "nginx.conf").read_text(), changes)
        folders = "".join(f"{use}_temp_path {use};" for use in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        (root / "nginx.conf").write_text(
            f"daemon off; pid pid; error_log stderr; events {{}}\nhttp {{ access_log off; {folders}\n{site}}}"
        )
        nginx = ["nginx", "-e", "stderr", "-p", root, "-c", root / "nginx.conf"]
        run(*nginx, "-t")
        # nginx takes over the sockets listed in NGINX, so there is no race for the port and no start to wait for.
        listener.setblocking(False)
        inherit = {"env": os.environ | {"NGINX": f"{listener.fileno()};"}, "pass_fds": [listener.fileno()]}
        with subprocess.Popen([*WATCHED, *nginx], stdin=subprocess.PIPE, **inherit):
            listener.close()
            yield Proxy(f"https://{address}", str(root / "fullchain.pem"))


def test_nginx_passes_the_token_and_the_origin(proxy):
    assert proxy.call("PUT", "guarded", headers={}).status_code == 401
    assert proxy.call("PUT", "guarded", headers=BEARER | {"Origin": "https://other.example"}).status_code == 403
    own = {"Host": "sketchd.example.com:8443", "Origin": "https://sketchd.example.com:8443"}
    assert proxy.call("PUT", "guarded", headers=BEARER | own).status_code == 201


def test_nginx_passes_each_event_while_the_stream_is_open(proxy):
    proxy.call("POST", "live/rows?wait=240", data="x\n1\n2\n").raise_for_status()
    with proxy.call("GET", "live/events", stream=True) as stream:
        totals = (json.loads(line[5:])["total_rows"] for line in stream.iter_lines(1) if line.startswith(b"data:"))
        assert next(totals) == 2
        proxy.call("POST", "live/rows", data="x\n3\n").raise_for_status()
        assert 3 in totals


@pytest.mark.parametrize("framing", ["sized", "chunked"])
def test_nginx_passes_a_large_body_both_ways(proxy, framing):
    """16 MB, where nginx's default limit is 1 MB."""
    lines = [b"x,note\n", *(b"%d,%s\n" % (row, b"n" * 16_000) for row in range(1000))]
    body = iter(lines) if framing == "chunked" else b"".join(lines)
    assert proxy.call("POST", f"{framing}/rows?wait=240", data=body).json()["rows"] == 1000
    back = proxy.call("POST", f"{framing}/brush/rows?format=ndjson", json={})
    assert [json.loads(line)["note"] for line in back.text.splitlines()] == ["n" * 16_000] * 1000


@pytest.mark.parametrize("columns", [160, 400, 2000])
def test_nginx_passes_a_page_that_names_many_columns(proxy, columns):
    names = [f"pressure_at_{at:04}" for at in range(columns)]
    table = "\n".join(",".join(row) for row in [names, *[["1"] * columns] * 3])
    proxy.call("POST", f"wide{columns}/rows?wait=240", data=table).raise_for_status()
    page = proxy.call("POST", f"wide{columns}/brush/rows", params={"column": names, "limit": 2, "format": "csv"})
    rest = proxy.call("POST", page.links["next"]["url"].removeprefix("/v1/datasets/"))
    assert [len(it.text.splitlines()) for it in (page, rest)] == [3, 2]


def test_push_works_over_https(proxy, binary):
    table = "x,y\n" + "".join(f"{row},{row % 7}\n" for row in range(5000))
    flags = ["--dataset", "pushed", "--url", proxy.url, "--cacert", proxy.certificate, "--retry-for", "0"]
    run(binary, "push", *flags, input=table, env=os.environ | {"SKETCHD_TOKEN": TOKEN})
    assert proxy.call("GET", "pushed").json()["total_rows"] == 5000
