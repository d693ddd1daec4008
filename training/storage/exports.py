"""The figures, tables and logs that a run writes on request, in folders that the user may keep files in too."""

import contextlib
import html
import re
from pathlib import Path

LOG_SUFFIX = ".econ-env"


def section_stem(title: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")[:60]


def remove_exports(folder: Path) -> None:
    """Figures and tables are known by the sections of the report that they came from."""
    report = folder / "report.html"
    titles = re.findall(r"<h2[^>]*>(.*?)</h2>", report.read_text("utf-8", "replace")) if report.is_file() else []
    stems = {section_stem(html.unescape(title)) for title in titles}
    files = [*folder.glob("figures/*"), *folder.glob("tables/*")]
    names = {file: re.fullmatch(r"(.*)-\d+\.(pdf|svg|png|csv|tex)", file.name) for file in files}
    ours = [file for file, name in names.items() if name and name[1] in stems]
    for file in [*ours, *folder.glob(f"tensorboard/*/*{LOG_SUFFIX}")]:
        file.unlink()
        for parent in file.relative_to(folder).parents[:-1]:
            with contextlib.suppress(OSError):  # it is not empty
                (folder / parent).rmdir()
