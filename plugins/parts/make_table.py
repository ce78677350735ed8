"""Makes debian.table, which says which package has a header, a library, a command or a module.

Usage: python3 make_table.py FOLDER SUITE LATER-SUITE, after `fetch-indexes` with the same arguments. It needs apt and zstd.

The table is sorted lines of `KEY<TAB>PACKAGE`, in blocks that are compressed one by one. Before them stands a line for
each block, with its first key and its compressed size, and then an empty line.
"""

import re
import subprocess
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

BLOCK_BYTES = 128 * 1024
LIBRARIES = r"(?:usr/)?lib(?:/x86_64-linux-gnu)?"
NAME = r"[\w+][\w.+-]*"
PLACES = {
    "pc": rf"usr/(?:share|lib(?:/x86_64-linux-gnu)?)/pkgconfig/({NAME})\.pc",
    "cmake": rf"usr/(?:share|lib)/(?:[^/]+/){{1,4}}({NAME}?)(?:Config|-config)\.cmake",
    "lib": rf"{LIBRARIES}/({NAME}\.so(?:\.[\w.]+)?|lib{NAME}\.a)",
    "cmd": rf"(?:usr/)?(?:s?bin|games)/({NAME})",
    "python": r"usr/lib/python3(?:/dist-packages|\.\d+(?:/lib-dynload)?)/(\w+(?:/(?!__init__)\w+)?)(?:/__init__\.py|\.py|\.[\w.-]*so)",
    "perl": r"usr/(?:share/perl5|(?:share|lib/x86_64-linux-gnu)/perl5?/[\d.]+)/([\w/]+)\.pm",
    "m4": r"usr/share/aclocal/([\w.-]+)\.m4",
    "header": r"usr/include/(?:x86_64-linux-gnu/)?([\w./+-]+)",
}
# What packages make when they are installed, and so is in no list of files; and macros that are not named after a file.
UNLISTED = {
    "cmd": "aclocal=automake automake=automake awk=gawk c++=g++ cc=gcc c89=gcc c99=gcc convert=imagemagick f77=gfortran "
    "f95=gfortran fakeroot=fakeroot jar=default-jdk java=default-jre-headless javac=default-jdk javadoc=default-jdk lex=flex "
    "lua=lua5.4 luac=lua5.4 mpicc=libopenmpi-dev mpicxx=libopenmpi-dev php=php-cli rst2html=python3-docutils "
    "rst2man=python3-docutils yacc=bison emacs=emacs-nox vim=vim dot=graphviz guile=guile-3.0",
    "m4": "ac_prog_libtool=libtool ac_lib=gettext am=automake am_gnu_gettext=gettext am_iconv=gettext am_prog_libtool=libtool "
    "am_glib=libglib2.0-dev ax=autoconf-archive glib=libglib2.0-dev gobject_introspection=libgirepository1.0-dev "
    "it_prog_intltool=intltool lt=libtool xorg=xutils-dev",
    "lib": "libblas.so=libblas-dev liblapack.so=liblapack-dev libblas.so.3=libblas3 liblapack.so.3=liblapack3 "
    "libstdc++.so=g++ libgfortran.so=gfortran",
    "header": "Python.h=python3-dev cblas.h=libblas-dev jni.h=default-jdk mpi.h=libopenmpi-dev ruby.h=ruby-dev",
}

Stanza = dict[str, str]
Owners = dict[str, set[str]]


def lines_of(folder: Path, pattern: str) -> Iterator[str]:
    for file in sorted(folder.glob(pattern)):
        command = ["/usr/lib/apt/apt-helper", "cat-file", str(file)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8", errors="replace") as reader:
            yield from reader.stdout or []


def stanzas(folder: Path, pattern: str) -> dict[str, Stanza]:
    blocks = "".join(lines_of(folder, pattern)).split("\n\n")
    parsed = (dict(re.findall(r"(?m)^([\w-]+): (.*)$", block)) for block in blocks)
    return {stanza["Package"]: stanza for stanza in parsed if stanza}


def names_in(field: str) -> list[str]:
    return re.findall(r"(?:^|,)\s*([a-z0-9][a-z0-9.+-]+)", field)


def key_of(scheme: str, name: str) -> str:
    spelt = {
        "cmake": name.lower(),
        "m4": name.lower().replace("-", "_"),
        "python": name.replace("/", "."),
        "perl": name.replace("/", "::"),
        "lib": re.sub(r"\.a$", ".so", name),
    }
    return f"{scheme}:{spelt.get(scheme, name)}"


def read_owners(lines: Iterable[str]) -> Owners:
    places = re.compile("|".join(f"(?:{pattern})" for pattern in PLACES.values()))
    schemes = list(PLACES)
    owners: Owners = defaultdict(set)
    for line in lines:
        if line.startswith("usr/share/doc"):
            continue
        path, _, packages = line.rstrip().rpartition(" ")
        found = places.fullmatch(path.rstrip())
        if found and found.lastindex:
            key = key_of(schemes[found.lastindex - 1], found[found.lastindex])
            owners[key].update(package.rpartition("/")[2] for package in packages.split(","))
    return owners


def add_inner_headers(owners: Owners) -> None:
    """pkg-config puts a folder such as glib-2.0 on the search path, so its headers go by shorter names."""
    inner: Owners = defaultdict(set)
    for key, packages in owners.items():
        folder, _, rest = key.removeprefix("header:").partition("/")
        is_searched = re.search(r"\d", folder) or folder in ("cairo", "harfbuzz", "postgresql", "eigen", "suitesparse")
        if key.startswith("header:") and rest and is_searched and ("/" in rest or rest.lower()[:3] in folder.lower()):
            inner[f"header:{rest}"].update(packages)
        elif key.startswith(("header:postgresql/libpq", "header:harfbuzz/")):
            inner[f"header:{rest}"].update(packages)
    owners.update({key: packages for key, packages in inner.items() if key not in owners})


def without_file_names(owners: Owners) -> Owners:
    """Of libz.so.1 and libz.so.1.2.13, programs ask only for the first."""
    def has_shorter(key: str) -> bool:
        stem, _, numbers = key.partition(".so.")
        parts = numbers.split(".")
        return any(owners.get(f"{stem}.so.{'.'.join(parts[:count])}") == owners[key] for count in range(1, len(parts)))

    return {key: packages for key, packages in owners.items() if not (key.startswith("lib:") and has_shorter(key))}


def choose(key: str, owners: set[str], packages: dict[str, Stanza], demand: Counter[str]) -> str:
    """The package that most of Debian's own builds ask for."""
    name = key.partition(":")[2].lower()

    def rank(package: str) -> tuple[bool, bool, int, bool, int, str]:
        is_transitional = "transitional" in packages.get(package, {}).get("Description", "").lower()
        return (is_transitional, package != name, -demand[package], name not in package, len(package), package)

    return min(owners, key=rank)


def folded(table: dict[str, str], scheme: str, separator: str) -> dict[str, str]:
    """Leaves out the keys that a shorter one, which a look-up falls back to, answers rightly."""
    def groups(key: str) -> list[str]:
        return [key[: at.start()] + separator for at in re.finditer(re.escape(separator), key)]

    own = {key: package for key, package in table.items() if key.startswith(scheme)}
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for key, package in own.items():
        for group in groups(key):
            counts[group][package] += 1
    kept = {key: package for key, package in table.items() if key not in own}

    def inherited(key: str) -> str | None:
        return next((kept[group] for group in reversed(groups(key)) if group != key and group in kept), None)

    for group in sorted(counts):
        package, count = counts[group].most_common(1)[0]
        if count > 1 and len(counts[group]) == 1 and inherited(group) != package:
            kept[group] = package
    return kept | {key: package for key, package in own.items() if inherited(key) != package}


def later_names(names: set[str], old: dict[str, Stanza], new: dict[str, Stanza]) -> dict[str, str]:
    """`renamed:` is the same thing under another name, `replaced:` its next version or `-`, and `new:` a new library."""
    providers = defaultdict(list)
    by_stem = defaultdict(list)
    for name, stanza in new.items():
        for provided in names_in(stanza.get("Provides", "")):
            providers[provided].append(name)
        by_stem[re.sub(r"t64$|[\d.-]+", "", name)].append(name)
    table = {f"new:{name}": name for name in new.keys() - old.keys() if re.fullmatch(r"lib[a-z0-9+.-]*\d(t64)?", name)}
    for name in names - new.keys():
        same = sorted(providers[name], key=lambda other: (other != f"{name}t64", len(other), other))
        stanza = old.get(name, {})
        if "transitional" in stanza.get("Description", "").lower():
            same += [other for other in names_in(stanza.get("Depends", ""))[-1:] if other in new]
        later = [other for other in by_stem[re.sub(r"[\d.-]+", "", name)] if other not in old]
        if same:
            table[f"renamed:{name}"] = same[0]
        else:
            table[f"replaced:{name}"] = max(later) if later else "-"
    return table


def packed(table: dict[str, str]) -> bytes:
    blocks = [b""]
    for key, package in sorted(table.items()):
        if len(blocks[-1]) > BLOCK_BYTES and ".so." not in key:
            blocks.append(b"")
        blocks[-1] += f"{key}\t{package}\n".encode()
    frames = [subprocess.run(["zstd", "-19", "-q"], input=block, stdout=subprocess.PIPE, check=True).stdout for block in blocks]
    index = b"".join(b"%s\t%d\n" % (block.split(b"\t")[0], len(frame)) for block, frame in zip(blocks, frames))
    return index + b"\n" + b"".join(frames)


def main(folder: Path, suite: str, later_suite: str) -> None:
    packages = stanzas(folder, f"*_{suite}_*Packages*")
    sources = stanzas(folder, f"*_{suite}_*Sources*")
    demand = Counter(name for source in sources.values() for name in names_in(source.get("Build-Depends", "")))
    # Builds ask for libjpeg-dev, which stands for libjpeg62-turbo-dev.
    for name, count in list(demand.items()):
        depends = names_in(packages.get(name, {}).get("Depends", ""))
        demand.update({other: count for other in depends if len(depends) <= 2 and other.endswith("-dev")})
    owners = read_owners(lines_of(folder, f"*_{suite}_*Contents-*"))
    owners = {key: known for key, found in owners.items() if (known := found & packages.keys()) and key.isascii()}
    add_inner_headers(owners)
    table = {key: choose(key, found, packages, demand) for key, found in without_file_names(owners).items()}
    for scheme, pairs in UNLISTED.items():
        table.update((f"{scheme}:{pair.split('=')[0]}", pair.split("=")[1]) for pair in pairs.split())
    table = {key: package for key, package in table.items() if not (key.startswith("python:") and "." in key and table.get(key.split(".")[0]) == package)}
    table = folded(table, "header:", "/")
    skeletons = " ".join(file.read_text() for file in Path(__file__).parent.parent.glob("skeletons/*/*.toml"))
    named = set(table.values()) | (set(re.findall(r"[a-z0-9][a-z0-9.+-]+", " ".join(re.findall(r"debian = .*", skeletons)))) & packages.keys())
    table |= later_names(named, packages, stanzas(folder, f"*_{later_suite}_*Packages*"))
    Path(__file__).with_name("debian.table").write_bytes(packed(table))
    print(Counter(key.partition(":")[0] for key in table))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], sys.argv[3])
