"""`require`, beside pkg-config and running the programs."""

from timing import Bench, Timed

# sinew's name, and pkg-config's.
LIBRARIES = {
    "zlib": "zlib",
    "libpng": "libpng",
    "libjpeg": "libjpeg",
    "icu": "icu-uc",
    "libxml": "libxml-2.0",
    "libxslt": "libxslt",
    "expat": "expat",
    "freetype": "freetype2",
    "fontconfig": "fontconfig",
    "libssl": "libssl",
    "gnutls": "gnutls",
    "liblzma": "liblzma",
    "libsqlite3": "sqlite3",
    "libpq": "libpq",
    "libx11": "x11",
    "ncurses": "ncurses",
}
REQUIRE_ALL = f"sinew require {' '.join(LIBRARIES)}"
PKG_CONFIG_ONE = Timed("pkg-config", "pkg-config --modversion zlib")
PKG_CONFIG_ALL = Timed("one pkg-config with all 16", f"pkg-config --modversion {' '.join(LIBRARIES.values())}")
EXTRA_SKELETONS = 3300


def one_library(bench: Bench) -> None:
    bench.compare(Timed("`require zlib`, warm", "sinew require zlib"), PKG_CONFIG_ONE, 1.5, runs=200)


def one_library_afresh(bench: Bench) -> None:
    bench.compare(Timed("`require --no-cache zlib`", "sinew require --no-cache zlib"), PKG_CONFIG_ONE, runs=100)


def libraries(bench: Bench) -> None:
    bench.compare(Timed("`require` of 16 libraries, warm", REQUIRE_ALL), PKG_CONFIG_ALL, 1.2, runs=200)


def libraries_afresh(bench: Bench) -> None:
    own = Timed("`require --no-cache` of 16 libraries", f"{REQUIRE_ALL} --no-cache")
    bench.compare(own, PKG_CONFIG_ALL, 3, runs=100)


def programs(bench: Bench) -> None:
    peer = Timed("running the three", "sh -ec 'java -version; npm --version; mvn --version'")
    bench.compare(Timed("`require java npm mvn`, warm", "sinew require java npm mvn"), peer, 0.02, runs=5)
    bench.compare(Timed("the same with `--no-cache`", "sinew require java npm mvn --no-cache"), peer, runs=5)


def first_run(bench: Bench) -> None:
    bench.environment["SINEW_CACHE"] = f"{bench.folder}/cache"
    command, wipe = "sinew require zlib", "rm -rf cache home"
    first = Timed("the very first `require zlib`, cold", command, wipe)
    bench.compare(first, Timed("the second", command, f"{wipe}; {command}"), 5, runs=15)


def many_skeletons(bench: Bench) -> None:
    for number in range(EXTRA_SKELETONS):
        skeleton = f"name = '@example.org/s{number}'\nrevision = 1\nsummary = 's'\nprogram.names = 's{number}'\n"
        bench.write(f"many/plugins/s{number}.toml", skeleton)
    many = Timed(f"`require zlib` with {EXTRA_SKELETONS:,} more skeletons, warm", "env SINEW_HOME=many sinew require zlib")
    bench.compare(many, Timed("with none added", "env SINEW_HOME=none sinew require zlib"), runs=200)
