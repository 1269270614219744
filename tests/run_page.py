"""Run the Python blocks of a Markdown page in order, as a reader would type them.

Where a `text` block follows a Python block directly, it must be what that block prints; `...`
stands for anything. A picture that follows either is what the block draws.
"""

import contextlib
import doctest
import io
import re
import sys
from pathlib import Path

BLOCK = re.compile(
    r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?(?:\n!\[[^]]*]\((\S+)\))?",
    re.MULTILINE | re.DOTALL,
)
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_page(path, on_picture=None):
    """Returns the number of blocks that ran. `on_picture` gets the path of each one's picture."""
    text, namespace = Path(path).read_text(encoding="utf-8"), {"__name__": "__main__"}
    blocks = list(BLOCK.finditer(text))
    for block in blocks:
        code = "\n" * text.count("\n", 0, block.start(1)) + block[1]
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, str(path), "exec"), namespace)
        if block[2] and not doctest.OutputChecker().check_output(
            block[2], printed.getvalue(), LOOSELY
        ):
            raise AssertionError(f"{path} shows\n{block[2]}\nbut it prints\n{printed.getvalue()}")
        if block[3] and on_picture:
            on_picture(Path(path).parent / block[3])
    return len(blocks)


if __name__ == "__main__":
    print(f"Ran {run_page(sys.argv[1])} block(s) of {Path(sys.argv[1]).name}.")
