"""What a tree or a virtual machine gets as /opt: sinew, and the trial that it runs."""

import re
import shutil
from pathlib import Path

from common import HERE, need, run, say, write

PASSWD = "root:x:0:0::/root:/bin/sh\nuser:x:1000:1000::/home/user:/bin/sh\n"


def make(opt: Path, sinew: Path) -> None:
    need(readelf="binutils")
    shutil.copytree(HERE / "guest", opt)
    write(opt / "passwd", PASSWD)
    (opt / "bin").mkdir()
    shutil.copyfile(sinew, opt / "bin/sinew")
    (opt / "bin/sinew").chmod(0o755)
    if "INTERP" in run("readelf", "--program-headers", sinew):
        bring_libraries(opt)
    run("chmod", "-R", "a+rX", opt)


def bring_libraries(opt: Path) -> None:
    """Lets a development build run anywhere, without changing what the guest's own programs load."""
    say("note: this sinew is not static, so it runs with copies of this machine's libraries")
    need(patchelf="patchelf")
    sinew = opt / "bin/sinew"
    (opt / "private").mkdir()
    for library in re.findall(r"(/\S+) \(0x", run("ldd", sinew)):
        shutil.copy(library, opt / "private")
    loader = Path(run("patchelf", "--print-interpreter", sinew).strip()).name
    run("patchelf", "--set-interpreter", f"/opt/private/{loader}", sinew)
    run("patchelf", "--force-rpath", "--set-rpath", "/opt/private", sinew)
