"""Every speed benchmark, as Markdown tables: `python -m benchmarks`, on an idle machine."""

import subprocess
import sys

NAMES = "measures", "census", "survey", "report", "reading", "sampler", "pooled", "grouped", "scale"

# Each runs in a process of its own, so that none inherits another's threads or memory.
for name in NAMES:
    print(f"\n## {name}\n", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
