"""Where the version of the package that owns a file is not the software's release."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Difference:
    """The right answers are `releases`, filled with what `pattern` finds in the version of `package` or the owner."""

    reason: str
    pattern: str = r"(.*)"
    releases: tuple[str, ...] = (r"\1",)
    package: str | None = None


DIFFERENCES: dict[str, Difference] = {
    "R": Difference("Debian appends the date of its patches", r"(.*)\.\d{8}"),
    "bundle": Difference("built from the source of RubyGems, whose 3.x holds Bundler 2.x", r"3\.(.*)", (r"2.\1",)),
    "cargo": Difference("Debian uses the crate's number; the program gives Rust's", r"0\.66\.0", ("1.65.0",)),
    "gtkdoc-scan": Difference("release 1.33.2 still calls itself 1.33.1", r"1\.33\.2", ("1.33.1", r"\g<0>")),
    "gtkdocize": Difference("release 1.33.2 still calls itself 1.33.1", r"1\.33\.2", ("1.33.1", r"\g<0>")),
    "libQt5WebKit": Difference("its files leave out the mark of the alpha", r"(.*)-alpha\d+"),
    "libQt6WebEngineCore": Difference("Debian appends `-final`", r"(.*)-final"),
    "libedit": Difference("pkg-config leaves out the snapshot's date", r"(.*)-\d{8}", (r"\1", r"\g<0>")),
    "libmariadb": Difference("the connector has its own releases, and Debian gives it the server's", releases=()),
    "libudev": Difference("pkg-config leaves out the stable update", r"(\d+)\.\d+", (r"\1", r"\g<0>")),
    "lrelease": Difference("the file is a wrapper from another source", package="qttools5-dev-tools"),
    "mawk": Difference("Debian appends the date of the snapshot", r"(.*)\.\d{8}"),
    "psql": Difference("the file is a wrapper from another source", package="libpq5"),
}
