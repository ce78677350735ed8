"""Building scdoc: beside make alone, and with a compiler that an earlier build fetched."""

import json
import re
import shlex
import shutil
from pathlib import Path
from statistics import median

from timing import PEERS, Bench, CommandFailed, Timed, forget, row

ROUNDS = 20
INSTALL = "sinew install ./scdoc -j 2"
COMPILER = re.compile(r"(.*-)?(cc|c89|c99|cpp|gcc|[cg]\+\+|clang|clang\+\+|tcc|as|ld|ar|ranlib)([-.].*)?")


def copy_scdoc(bench: Bench, to: str) -> None:
    if not (PEERS / "scdoc").is_dir():
        raise CommandFailed("there is no source of scdoc; run tests/bench/install-peers")
    shutil.copytree(PEERS / "scdoc", bench.folder / to, symlinks=True)


def write_timer(bench: Bench) -> None:
    """A package whose build times make. The project's code is thus confined, and setting that up is not counted."""
    copy_scdoc(bench, "timer/scdoc")
    prepare = "rm -rf copy target; cp -a scdoc copy; sync"
    build = "make -C copy -j2 PREFIX=$PWD/target && make -C copy install PREFIX=$PWD/target"
    hyperfine = shlex.join(["hyperfine", "--runs=1", "--prepare", prepare, build])
    script = f'mkdir -p "$SINEW_PREFIX/share"; unset MAKEFLAGS DESTDIR; {hyperfine} --export-json "$SINEW_PREFIX/share/times.json"'
    bench.write("timer/sinew.toml", f"[package]\nname = 'timer'\nversion = '1'\n[build]\nrun = {json.dumps(script)}\n")


def scdoc(bench: Bench) -> None:
    copy_scdoc(bench, "scdoc")
    write_timer(bench)
    bench.sh(INSTALL)
    own: list[float] = []
    theirs: list[float] = []
    for _ in range(bench.runs or ROUNDS):
        own += bench.times(Timed("", INSTALL, forget("scdoc")), runs=1)[0]
        bench.sh(f"{forget('timer')}; sinew install ./timer")
        theirs += bench.read_times("home/view/share/times.json")[0]
    row("`install` of scdoc, warm", median(own), "`make -j2 && make install`", median(theirs), 1.2)


def path_without_compilers(bench: Bench) -> str:
    folder = bench.folder / "bare/bin"
    folder.mkdir(parents=True)
    for program in Path("/usr/bin").iterdir():
        if not COMPILER.fullmatch(program.name):
            (folder / program.name).symlink_to(program)
    return f"{bench.folder}/bin:{folder}"


def kept_toolchain(bench: Bench) -> None:
    bench.put_on_path("micromamba")
    copy_scdoc(bench, "scdoc")
    bench.write("first/first.c", "int main(void) { return 0; }\n")
    bench.write("first/Makefile", "first: first.c\n\t$(CC) -o $@ $<\n")
    bare = f"env PATH={path_without_compilers(bench)}"
    ((first,),) = bench.times(Timed("", f"{bare} sinew install --yes ./first", 'rm -rf "$SINEW_CACHE/tools"'), runs=1)
    if not list(bench.folder.glob("home/store/c-compiler-*")):
        raise CommandFailed("the first build fetched no compiler")

    # `gc` would take the compiler too, so a changed source stands in for it. Under --offline, a download is an error.
    change = "date +%N >scdoc/stamp; sync"
    second = Timed("a second build, of scdoc, with the kept compiler and no download", f"{bare} {INSTALL} --offline", change)
    bench.compare(second, Timed("with the machine's compiler", f"env SINEW_HOME=other {INSTALL}", change), runs=ROUNDS)
    print(f"| the first build, which fetches that compiler, cold; one run | {first:.1f} ms | | | | |", flush=True)
