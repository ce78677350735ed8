"""Installing by name, beside mise, uv and micromamba."""

import hashlib
import json
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

from timing import PEERS, Bench, Timed, forget

PYTHON_TOOL = "black"
# mise then asks no server but the forge, and checks only the digest, as sinew does.
MISE_SETTINGS = {
    "MISE_USE_VERSIONS_HOST": "false",
    "MISE_USE_VERSIONS_HOST_TRACK": "false",
    "MISE_DISABLE_UPDATE_WARNING": "true",
    "MISE_GITHUB_ATTESTATIONS": "false",
    "MISE_GITHUB_GITHUB_ATTESTATIONS": "false",
    "MISE_SLSA": "false",
    "MISE_GITHUB_SLSA": "false",
}


@contextmanager
def serve(pages: dict[str, bytes]) -> Iterator[str]:
    """Gives the URL of a server on loopback."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def do_HEAD(self) -> None:
            page = self.page()
            self.send_response(200 if page else 404)
            self.send_header("Content-Length", str(len(page)))
            self.end_headers()

        def do_GET(self) -> None:
            self.do_HEAD()
            self.wfile.write(self.page())

        def page(self) -> bytes:
            return pages.get(self.path.split("?")[0], b"")

        def log_message(self, format: str, *args: object) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def release_pages(url: str, archive: bytes) -> dict[str, bytes]:
    """What GitHub's API has for a repository with one release."""
    name = f"tool-1.0.0-{platform.machine()}-unknown-linux-gnu.tar.gz"
    asset = {
        "name": name,
        "url": f"{url}/{name}",
        "browser_download_url": f"{url}/{name}",
        "size": len(archive),
        "digest": f"sha256:{hashlib.sha256(archive).hexdigest()}",
        "state": "uploaded",
    }
    date = "2020-01-01T00:00:00Z"
    release = {"tag_name": "v1.0.0", "draft": False, "prerelease": False, "created_at": date, "published_at": date, "assets": [asset]}
    return {
        "/repos/owner/tool/releases": json.dumps([release]).encode(),
        "/repos/owner/tool/releases/latest": json.dumps(release).encode(),
        "/repos/owner/tool/releases/tags/v1.0.0": json.dumps(release).encode(),
        f"/{name}": archive,
    }


def use_own_home(bench: Bench, *settings: str) -> None:
    """Keeps a peer out of the user's home folder, but for those files of it."""
    home = bench.folder / "user"
    home.mkdir()
    for name in settings:
        if (Path.home() / name).exists():
            (home / name).symlink_to(Path.home() / name)
    bench.environment = {name: value for name, value in bench.environment.items() if not name.startswith("XDG_")}
    bench.environment["HOME"] = str(home)


def github(bench: Bench) -> None:
    bench.put_on_path(PEERS / "mise/node_modules/.bin/mise")
    use_own_home(bench)
    bench.environment |= {**MISE_SETTINGS, "no_proxy": "*", "GITHUB_TOKEN": "", "GH_TOKEN": ""}
    # Plain HTTP spares sinew the loading of the machine's authorities, so mise is given only one.
    bench.sh("mkdir no-certificates; sed '/END CERTIFICATE/q' /etc/ssl/certs/ca-certificates.crt >certificate")
    bench.environment |= {"SSL_CERT_FILE": f"{bench.folder}/certificate", "SSL_CERT_DIR": f"{bench.folder}/no-certificates"}
    bench.sh('mkdir tool-1.0.0; cp "$(command -v hyperfine)" tool-1.0.0/tool; tar -czf archive tool-1.0.0')
    archive = (bench.folder / "archive").read_bytes()
    pages: dict[str, bytes] = {}
    with serve(pages) as url:
        pages |= release_pages(url, archive)
        bench.write("home/config.toml", f"[sources.github]\nurl = '{url}'\n")
        label = f"`install github:…` of {len(archive) / 1e6:.1f} MB on loopback, warm"
        own = Timed(label, "sinew install github:owner/tool@1.0.0", forget("tool"))
        installs = "user/.local/share/mise/installs"
        peer = Timed("`mise install`", f"mise install --silent 'github:owner/tool[api_url={url}]@1.0.0'", f"rm -rf {installs}; sync")
        bench.compare(own, peer, 0.8, runs=20)
    bench.sh(f"home/view/bin/tool --version; {installs}/*/1.0.0/tool --version")


def pypi(bench: Bench, state: str, clear: str) -> None:
    bench.put_on_path(PEERS / "uv/bin/uv")
    bench.environment |= {"UV_PYTHON_DOWNLOADS": "never"}
    folders = "UV_TOOL_DIR=uv/tools UV_TOOL_BIN_DIR=uv/bin UV_CACHE_DIR=uv-cache"
    label = f"`install pypi:{PYTHON_TOOL}` with uv present, {state}"
    own = Timed(label, f"sinew install pypi:{PYTHON_TOOL}", f"{clear}; {forget(PYTHON_TOOL)}")
    # sinew always compiles bytecode, which uv leaves to the first run unless it is asked.
    for command, target in ("uv tool install", 1.2), ("uv tool install --compile-bytecode", None):
        peer = Timed(f"`{command}`", f"env {folders} {command} --python python3 {PYTHON_TOOL}", f"{clear}; rm -rf uv; sync")
        bench.compare(own, peer, target, runs=9)


def pypi_warm(bench: Bench) -> None:
    pypi(bench, "warm", "true")


def pypi_cold(bench: Bench) -> None:
    pypi(bench, "cold", 'rm -rf "$SINEW_CACHE/tools" uv-cache')


def conda(bench: Bench, state: str, clear: str, runs: int) -> None:
    bench.put_on_path("micromamba")
    use_own_home(bench, ".condarc", ".mambarc", ".netrc")
    own = Timed(f"`install conda:jq`, package cache {state}", "sinew install conda:jq", f"{clear}; {forget('jq')}")
    folders = f"--root-prefix {bench.folder}/mamba --prefix {bench.folder}/env"
    create = f"micromamba create --yes --quiet {folders} --channel conda-forge --override-channels jq"
    bench.compare(own, Timed("`micromamba create`", create, f"{clear}; rm -rf env; sync"), 1.2, runs)


def conda_warm(bench: Bench) -> None:
    conda(bench, "warm", "true", runs=5)


def conda_cold(bench: Bench) -> None:
    conda(bench, "cold", 'rm -rf "$SINEW_CACHE/tools" mamba user/.cache', runs=3)
