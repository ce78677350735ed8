"""Links the project's own commands and data into the prefix, and reports its name and version."""

import csv
import os
import re
import sys
import sysconfig


def plain(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def is_from(record_folder: str, source: str) -> bool:
    """`source` is a checkout's path, or a distribution's name."""
    if not os.path.isabs(source):
        return plain(os.path.basename(record_folder).rsplit("-", 2)[0]) == plain(source)
    # Only a checkout needs these, and they are slow to import.
    import json
    from urllib.parse import unquote, urlparse

    try:
        with open(os.path.join(record_folder, "direct_url.json"), encoding="utf-8") as file:
            return os.path.samefile(unquote(urlparse(json.load(file)["url"]).path), source)
    except OSError:
        return False


def expose(record_folder: str, prefix: str) -> None:
    with open(os.path.join(record_folder, "RECORD"), encoding="utf-8", newline="") as file:
        paths = [os.path.join(os.path.dirname(record_folder), row[0]) for row in csv.reader(file) if row]
    for path in map(os.path.normpath, paths):
        inside = os.path.relpath(path, sys.prefix)
        if inside.split(os.sep)[0] in ("bin", "sbin", "share", "man", "etc") and os.path.exists(path):
            link = os.path.join(prefix, inside)
            os.makedirs(os.path.dirname(link), exist_ok=True)
            os.symlink(path, link)


def field(metadata: str, name: str) -> str:
    """The fields come before the description, so the first line that starts so is the one."""
    found = re.search(rf"^{name}:(.*)", metadata, re.MULTILINE | re.IGNORECASE)
    return found.group(1).strip() if found else ""


def main(prefix: str, source: str, report: str) -> None:
    sites = {os.path.realpath(sysconfig.get_path(kind)) for kind in ("purelib", "platlib")}
    paths = [os.path.join(site, name) for site in filter(os.path.isdir, sites) for name in os.listdir(site)]
    own = [path for path in paths if path.endswith(".dist-info") and is_from(path, source)]
    if not own:
        sys.exit("pip left no record of having installed the project")
    expose(own[0], prefix)
    with open(os.path.join(own[0], "METADATA"), encoding="utf-8") as file:
        metadata = file.read()
    with open(report, "a", encoding="utf-8") as file:
        file.write(f"name={field(metadata, 'Name')}\nversion={field(metadata, 'Version')}\n")


main(*sys.argv[1:])
