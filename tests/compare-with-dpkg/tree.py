"""A scratch Debian system: the essential packages and some more, as hard links to their unpacked files."""

import os
import shutil
import stat
import subprocess
from dataclasses import dataclass
from pathlib import Path

from archive import Archive, Package, output_of

DEVICES = {"null": 3, "zero": 5, "random": 8, "urandom": 9}
ENVIRONMENT = {"PATH": "/usr/sbin:/usr/bin", "HOME": "/root", "DEBIAN_FRONTEND": "noninteractive"}
MANUAL_FOLDERS = [f"usr/share/man/man{section}" for section in range(1, 9)]
ISOLATED = ("unshare", "--net", "--ipc", "--uts", "--pid", "--kill-child", "--mount-proc")


@dataclass(frozen=True)
class Tree:
    root: Path
    owners: dict[str, Package]

    @classmethod
    def base(cls, root: Path, archive: Archive, packages: list[Package]) -> "Tree":
        tree = cls(root, {})
        for folder in ("dev", "proc", "tmp", "var/lib/dpkg/info", *MANUAL_FOLDERS):
            (root / folder).mkdir(parents=True)
        for name, minor in DEVICES.items():
            os.mknod(root / "dev" / name, stat.S_IFCHR | 0o666, os.makedev(1, minor))
        tree.add(archive, packages)
        for name in ("passwd", "group"):
            shutil.copy(root / f"usr/share/base-passwd/{name}.master", root / "etc" / name)
        return tree

    def extended(self, root: Path, archive: Archive, packages: list[Package]) -> "Tree":
        output_of("cp", "--archive", "--link", self.root, root)
        tree = Tree(root, dict(self.owners))
        present = set(self.owners.values())
        tree.add(archive, [package for package in packages if package not in present])
        return tree

    def add(self, archive: Archive, packages: list[Package]) -> None:
        for package in packages:
            files = archive.unpacked(package) / "files"
            output_of("cp", "--archive", "--link", "--remove-destination", f"{files}/.", self.root)
            self.record(package, output_of("find", files, "!", "-type", "d", "-printf", "/%P\n"))
        status = self.root / "var/lib/dpkg/status"
        status.unlink(missing_ok=True)
        status.write_text("".join(package.status_record for package in set(self.owners.values())))
        for package in reversed(packages):
            self.link_alternatives(package, archive.unpacked(package) / "control" / "postinst")
        self.enable_php_modules()
        self.run("ldconfig")

    def enable_php_modules(self) -> None:
        """Composer does not start without them."""
        for folder in self.root.glob("etc/php/*/cli/conf.d"):
            for settings in self.root.glob("usr/share/php*-*/*/*.ini"):
                shutil.copy(settings, folder)

    def record(self, package: Package, listing: str) -> None:
        (self.root / f"var/lib/dpkg/info/{package.name}.list").write_text(listing)
        self.owners.update(dict.fromkeys(listing.splitlines(), package))

    def link_alternatives(self, package: Package, script: Path) -> None:
        """Maintainer scripts make names such as `cc` and `libblas.so.3`. Their other work may fail here."""
        if script.exists() and b"update-alternatives" in script.read_bytes():
            shutil.copy(script, self.root / "tmp/postinst")
            variables = [f"DPKG_MAINTSCRIPT_PACKAGE={package.name}", "DPKG_MAINTSCRIPT_NAME=postinst"]
            self.run("env", *variables, "/tmp/postinst", "configure")

    def run(self, *command: str) -> subprocess.CompletedProcess[str]:
        isolated = [*ISOLATED, f"--root={self.root}", *command]
        return subprocess.run(
            isolated, env=ENVIRONMENT, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=300
        )

    def owner_of(self, path: str) -> Package:
        inside = path.removeprefix(str(self.root))
        return self.owners[self.run("realpath", inside).stdout.strip()]
