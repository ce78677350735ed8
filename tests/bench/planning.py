"""Planning `gnome` from Debian's whole index, beside libsolv.

The problem has no versions and no conflicts, so this only guards that planning scales.
"""

import json
import re

from timing import Bench, Timed, row

Stanza = dict[str, str]


def stanzas(index: str) -> list[Stanza]:
    parsed = (dict(re.findall(r"^([\w-]+): (.*)$", block, re.MULTILINE)) for block in index.split("\n\n"))
    return list({stanza["Package"]: stanza for stanza in parsed if "Filename" in stanza}.values())


def relations(stanza: Stanza, *fields: str) -> list[list[str]]:
    """Each relation's alternatives, without version bounds or architectures."""
    listed = ",".join(stanza.get(field, "") for field in fields).split(",")
    return [[re.split(r"[ :(]", name.strip())[0] for name in one.split("|")] for one in listed if one.strip()]


def for_sinew(stanza: Stanza, suffix: str = "") -> str:
    needs = [[name + suffix for name in names] for names in relations(stanza, "Pre-Depends", "Depends")]
    line = {
        "name": stanza["Package"] + suffix,
        "version": "1",
        "requires": [names[0] if len(names) == 1 else {"need": names} for names in needs],
        "provides": [names[0] + suffix for names in relations(stanza, "Provides")],
        "url": stanza["Filename"],
        "sha256": stanza["SHA256"],
        "size": int(stanza["Size"]),
    }
    return json.dumps(line) + "\n"


def for_libsolv(stanza: Stanza) -> str:
    depends = ", ".join(" | ".join(names) for names in relations(stanza, "Pre-Depends", "Depends"))
    provides = ", ".join(names[0] for names in relations(stanza, "Provides"))
    fields = {"Package": stanza["Package"], "Version": "1", "Architecture": "all", "Depends": depends, "Provides": provides}
    return "".join(f"{name}: {value}\n" for name, value in fields.items() if value) + "\n"


def run(bench: Bench) -> None:
    packages = stanzas(bench.sh("apt-cache dumpavail"))
    bench.write("Packages", "".join(map(for_libsolv, packages)))
    bench.write("job", "repo system 0 empty\nrepo available 0 solv deb.solv\nsystem amd64 deb system\njob install name gnome\n")
    bench.sh("deb2solv -r <Packages >deb.solv; sinew key new key --no-password")
    for home, suffixes in ("whole", [""]), ("tripled", ["", ".b", ".c"]):
        bench.write("listing", "".join(for_sinew(stanza, suffix) for suffix in suffixes for stanza in packages))
        bench.sh(f"mkdir {home}-repo; sinew repo index {home}-repo --key key --listing listing")
        bench.sh(f"SINEW_HOME={home} sinew repo add debian {home}-repo --key key.pub")

    bench.environment["SINEW_HOME"] = f"{bench.folder}/whole"
    plan = "sinew install --dry-run gnome"
    own_count, peer_count = bench.sh(plan).count("would install"), bench.sh("testsolv job").count("  - ")
    own = Timed(f"plan `gnome` from {len(packages):,} packages ({own_count} chosen)", plan)
    peer = Timed(f"testsolv ({peer_count} chosen)", "testsolv job")
    bench.compare(own, peer, 0.5, runs=30)
    row("its memory", bench.peak_memory(plan), "testsolv", bench.peak_memory(peer.command), None, "MB")
    bench.compare(Timed("the same with `--no-cache`", f"{plan} --no-cache"), Timed("testsolv", peer.command), runs=10)
    tripled = Timed("the same, with an index three times the size", f"env SINEW_HOME=tripled {plan}")
    bench.compare(tripled, Timed("with Debian's", f"env SINEW_HOME=whole {plan}"), runs=30)
