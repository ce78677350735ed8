"""Installing and switching, beside stow and update-alternatives."""

from timing import Bench, Timed, forget, row

PACKAGES = 200
FILES = 50
# Any other process's sync would write it out, and the row would then show nothing.
LEAVE_UNWRITTEN = """for try in 1 2 3 4 5; do
    dd if=/dev/zero of=unwritten bs=1M count=1024 conv=notrunc status=none
    awk '/^Dirty:/ { exit $2 < 800000 }' /proc/meminfo && break
    [ $try -lt 5 ] || { echo 'the data does not stay unwritten; is something else syncing?' >&2; exit 1; }
done"""


def package(bench: Bench, name: str, files: int, more: str = "") -> str:
    """Writes a payload, which is also a package for stow."""
    for number in range(files):
        folder = ["bin", "lib", "share/man/man1", f"share/{name}", f"include/{name}"][number % 5]
        bench.write(f"stow/{name}/{folder}/{name}-{number}", f"{name} {number}\n" * 40)
    bench.write(f"stow/{name}/sinew.toml", f"[package]\nname = '{name}'\nversion = '1'\npayload = '.'\n{more}")
    return f"stow/{name}"


def fill(bench: Bench, home: str, count: int) -> None:
    sources = [package(bench, f"p{number}", FILES) for number in range(count)]
    for version in "12":
        link = f"[[link]]\npath = 'bin/tool'\ntarget = 't{version}-0'\nmediator = 'tool'\nmediator-version = '{version}'\n"
        sources.append(package(bench, f"t{version}", 1, link))
    bench.sh(f"SINEW_HOME={home} sinew install {' '.join(sources)}")


def switch(label: str, home: str) -> Timed:
    command = f"env SINEW_HOME={home} sinew set-mediator -V {{}} tool"
    return Timed(label, command.format(1), command.format(2))


def install(bench: Bench) -> None:
    fill(bench, "home", PACKAGES)
    stow = "stow --no-folding --ignore=sinew.toml --dir stow --target target"
    bench.sh(f"mkdir target; {stow} $(ls stow)")
    own = Timed("install 50 files beside 10,000", f"sinew install {package(bench, 'new', FILES)}", forget("new"))
    peer = Timed("stow, which neither copies nor syncs", f"{stow} new", f"{stow} --delete new; sync")
    bench.compare(own, peer, 0.7, runs=20)


def install_on_dirty_disk(bench: Bench) -> None:
    command = f"sinew install {package(bench, 'new', FILES)}"
    clean = f"rm -f unwritten; {forget('new')}"
    dirty = f"{clean}; {LEAVE_UNWRITTEN}"
    own = Timed("install 50 files while another process has 1 GB unwritten", command, dirty)
    bench.compare(own, Timed("on a quiet disk", command, clean), 2, runs=5)


def set_mediator(bench: Bench) -> None:
    fill(bench, "home", PACKAGES)
    alternatives = f"update-alternatives --altdir {bench.folder}/alt --admindir admin --log /dev/null"
    target = f"{bench.folder}/stow/t{{0}}/bin/t{{0}}-0"
    bench.sh("mkdir alt admin")
    for version in "12":
        bench.sh(f"{alternatives} --install $PWD/tool tool {target.format(version)} {version}")
    choose = f"{alternatives} --set tool {target}"
    own = Timed("`set-mediator` beside 10,000 files", "sinew set-mediator -V 1 tool", "sinew set-mediator -V 2 tool")
    bench.compare(own, Timed("update-alternatives", choose.format(1), choose.format(2)), 3, runs=200)


def set_mediator_in_large_store(bench: Bench) -> None:
    fill(bench, "home", PACKAGES)
    fill(bench, "large", PACKAGES * 10)
    bench.compare(switch("`set-mediator` among 2,000 packages", "large"), switch("among 200", "home"), 2)


def large_manifest(bench: Bench) -> None:
    commands = []
    for count in (100_000, 10_000):
        bench.write(f"{count}.p5m", "".join(f"link path=d{n % 100}/l{n} target=t{n}\n" for n in range(count)))
        commands.append(f"env SINEW_HOME=none sinew install --dry-run {count}.p5m")
    bench.compare(Timed("plan a manifest of 100,000 actions", commands[0]), Timed("of 10,000", commands[1]), runs=5)
    large, small = map(bench.peak_memory, commands)
    row("its memory", large, "of 10,000", small, None, "MB")
