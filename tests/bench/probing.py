"""`require`, beside pkg-config, CMake, and running the programs."""

from timing import Bench, Timed, row

# sinew's name, pkg-config's, and CMake's.
LIBRARIES = [
    ("zlib", "zlib", "ZLIB"),
    ("libpng", "libpng", "PNG"),
    ("libjpeg", "libjpeg", "JPEG"),
    ("icu", "icu-uc", "ICU COMPONENTS uc"),
    ("libxml", "libxml-2.0", "LibXml2"),
    ("libxslt", "libxslt", "LibXslt"),
    ("expat", "expat", "EXPAT"),
    ("freetype", "freetype2", "Freetype"),
    ("fontconfig", "fontconfig", "Fontconfig"),
    ("libssl", "libssl", "OpenSSL"),
    ("gnutls", "gnutls", "GnuTLS"),
    ("liblzma", "liblzma", "LibLZMA"),
    ("libsqlite3", "sqlite3", "SQLite3"),
    ("libpq", "libpq", "PostgreSQL"),
    ("libx11", "x11", "X11"),
    ("ncurses", "ncurses", "Curses"),
]
EXTRA_SKELETONS = 3300


def run(bench: Bench) -> None:
    own, modules = (" ".join(names[column] for names in LIBRARIES) for column in (0, 1))
    pkg_config = Timed("pkg-config", "pkg-config --modversion zlib")
    loop = Timed("a loop of pkg-config", f"sh -ec 'for name in {modules}; do pkg-config --modversion $name; done'")
    programs = Timed("running the three", "sh -ec 'java -version; npm --version; mvn --version'")
    works = [
        ("`require zlib`", "zlib", pkg_config, 3, 200),
        ("`require` of 16 libraries", own, loop, 0.4, 100),
        ("`require java npm mvn`", "java npm mvn", programs, 0.02, 10),
    ]
    for label, names, peer, target, runs in works:
        command = f"sinew require {names}"
        warm, cold, theirs = bench.medians(Timed("", command), Timed("", command, "rm -rf cache/probes"), peer, runs=runs)
        row(label, warm, peer.label, theirs, target)
        row("the same, probe cache empty", cold, peer.label, theirs, None)

    finds = "".join(f"find_package({name} REQUIRED)\n" for _, _, name in LIBRARIES)
    bench.write("cmake/CMakeLists.txt", f"cmake_minimum_required(VERSION 3.16)\nproject(find C)\n{finds}")
    cmake = Timed("CMake's find_package", "cmake -S cmake -B cmake/build", "rm -rf cmake/build")
    bench.compare(Timed("`require` of 16 libraries", f"sinew require {own}"), cmake, runs=5)
    (first,) = bench.medians(Timed("", "sinew require zlib", "rm -rf cache"), runs=10)
    row("the very first `require zlib`", first, "the allowance", 500, 1)

    for number in range(EXTRA_SKELETONS):
        skeleton = f"name = '@example.org/s{number}'\nrevision = 1\nsummary = 's'\nprogram.names = 's{number}'\n"
        bench.write(f"many/plugins/s{number}.toml", skeleton)
    many = Timed(f"`require zlib`, {EXTRA_SKELETONS} more skeletons", "env SINEW_HOME=many sinew require zlib")
    bench.compare(many, Timed("with none added", "env SINEW_HOME=none sinew require zlib"), runs=200)
