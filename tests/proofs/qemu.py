"""Virtual machines: one of Debian's kernels and a small Debian 12, under software emulation and with no network."""

import os
import shutil
import subprocess
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import debian
import payload
from common import HERE, need, run, say, scratch, write

USERLAND = "base-files busybox-static coreutils dash findutils gcc grep libc-bin libc6-dev make mawk sed util-linux zlib1g"
LONGEST_RUN = 3600


@dataclass(frozen=True)
class Arch:
    name: str
    debian_name: str
    machine: str
    console: str


X86_64 = Arch("x86_64", "amd64", "-cpu max -vga none", "ttyS0")
AARCH64 = Arch("aarch64", "arm64", "-machine virt -cpu cortex-a72", "ttyAMA0")


@dataclass(frozen=True)
class Kernel:
    series: str
    suite: str
    arch: Arch

    def tree(self) -> Path:
        arch = self.arch.debian_name
        return debian.unpacked(f"linux-{self.series}-{arch}", self.suite, arch, [f"linux-image-cloud-{arch}"])


def emulator(arch: Arch) -> list[str]:
    """The machine's own, or else Debian's, unpacked: installing that can conflict with a backported qemu-utils."""
    program = f"qemu-system-{arch.name}"
    if shutil.which(program):
        return [program]
    tree = debian.unpacked("qemu", "bookworm", "amd64", ["qemu-system-x86", "qemu-system-arm"])
    lib = "lib/x86_64-linux-gnu"
    return [
        *("env", f"QEMU_MODULE_DIR={tree}/usr/{lib}/qemu"),
        *(f"{tree}/{lib}/ld-linux-x86-64.so.2", "--library-path", f"{tree}/{lib}:{tree}/usr/{lib}"),
        *(f"{tree}/usr/bin/{program}", "-L", f"{tree}/usr/share/qemu", "-L", f"{tree}/usr/share/seabios"),
    ]


def make_image(image: Path, folder: Path, size: str) -> None:
    need(mke2fs="e2fsprogs")
    run("mke2fs", "-q", "-t", "ext4", "-b", "4096", "-E", "lazy_itable_init=0", "-d", folder, image, size)


def root_image(arch: Arch) -> Path:
    """A real disk, since a process whose root is the initramfs cannot use pivot_root."""
    tree = debian.unpacked(f"guest-{arch.debian_name}", "bookworm", arch.debian_name, USERLAND.split())
    init = (HERE / "guest/init").read_text()

    def make(image: Path) -> None:
        with scratch() as work:
            root = work / "root"
            run("cp", "-a", tree, root)
            write(root / "init", init, 0o755)
            write(root / "etc/passwd", payload.PASSWD)
            # What the packages' scripts would have made.
            (root / "usr/bin/cc").symlink_to("gcc")
            (root / "usr/bin/awk").symlink_to("mawk")
            (root / "opt").mkdir(exist_ok=True)
            (root / "home/user").mkdir()
            os.chown(root / "home/user", 1000, 1000)
            make_image(image, root, "1G")

    return debian.cached(f"root-{arch.debian_name}", (tree.name, init, payload.PASSWD), make)


def boot(kernel: Kernel, opt: Path, more: Sequence[str] = ()) -> bool:
    """Runs the script `main` of `opt` as root, showing its output. Gives whether it exited with 0."""
    opt_image = opt.with_suffix(".img")
    opt_image.unlink(missing_ok=True)
    make_image(opt_image, opt, "1G")
    [vmlinuz] = kernel.tree().glob("boot/vmlinuz-*")
    options = f"console={kernel.arch.console} root=/dev/nvme0n1 rootwait rw init=/init loglevel=1 panic=-1"
    words = [*emulator(kernel.arch), *kernel.arch.machine.split(), "-kernel", str(vmlinuz), "-append", options]
    words += "-accel tcg -m 2048 -nic none -display none -monitor none -serial stdio -no-reboot".split()
    words += ["-device", "nvme,serial=system"]
    for number, image in enumerate([root_image(kernel.arch), opt_image], 1):
        words += ["-drive", f"file={image},format=raw,if=none,snapshot=on,id=disk{number}"]
        words += ["-device", f"nvme-ns,drive=disk{number},nsid={number}"]

    succeeded = False
    with subprocess.Popen(
        [*words, *more], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True, errors="replace"
    ) as machine:
        deadline = threading.Timer(LONGEST_RUN, machine.kill)
        deadline.start()
        try:
            for line in machine.stdout or ():
                if line.strip() == "main exited with 0":
                    succeeded = True
                elif "reboot: Power down" not in line:
                    say(line.rstrip())
        except BaseException:
            machine.kill()
            raise
        finally:
            deadline.cancel()
    return succeeded
