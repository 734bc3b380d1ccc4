"""Remake the outputs and pictures of the manual.

A `text` block that directly follows a block of code is its output. If it has a line `...`, only
the labelled rows that it already shows are kept.

A page's picture `images/NAME.png` is the NAME.png that its code writes, or else the top of the
NAME.html that it writes, as Chromium shows it.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from manual.blocks import PAGES, blocks_of, run_page
from manual.outputs import shown_again

_WINDOW = "1000,720"


def refresh(page: Path) -> None:
    text = page.read_text(encoding="utf-8")
    pictures = re.findall(r"\]\((images/[\w-]+\.png)\)", text)
    blocks = blocks_of(text)
    if not blocks or not (pictures or any(block.shown for block in blocks)):
        return
    print(page.name, flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for block, printed in reversed(run_page(page, Path(folder))):
            if (place := block.shown) and printed:
                text = text[: place.start] + shown_again(text[place], printed) + text[place.stop :]
        page.write_text(text, encoding="utf-8")
        for picture in pictures:
            made = Path(folder, Path(picture).name)
            if made.exists():
                shutil.copyfile(made, page.parent / picture)
            elif made.with_suffix(".html").exists():
                _photograph(made.with_suffix(".html"), page.parent / picture)


def _photograph(html: Path, picture: Path) -> None:
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if browser is None:
        print(f"{picture.name} is left as it is, as Chromium is not on the PATH.", file=sys.stderr)
        return
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--hide-scrollbars",
        f"--user-data-dir={html.parent / 'profile'}",
        f"--window-size={_WINDOW}",
        f"--screenshot={picture.resolve()}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium does not start as root without it
    subprocess.run([browser, *flags, html.as_uri()], check=True, capture_output=True, timeout=120)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m manual.refresh",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("pages", nargs="*", type=Path, metavar="PAGE", help="by default, all")
    pages = parser.parse_args(arguments).pages
    for page in pages:
        if not page.is_file():
            parser.error(f"{page} is not a file. Name a page such as docs/amplified.md.")
    for page in pages or PAGES:
        refresh(page.resolve())


if __name__ == "__main__":
    main()
