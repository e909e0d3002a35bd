"""`make generated`: writes the pages on options and config keys from the code."""

import sys
from pathlib import Path

from scripts import commands_page, config_page

PAGES = {"commands.md": commands_page.text, "config.md": config_page.text}


def main() -> None:
    for name, text in PAGES.items():
        Path(sys.argv[1], name).write_text(text(), "utf-8")


if __name__ == "__main__":
    main()
