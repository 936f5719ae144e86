"""Time the two models of couples against importing PyMC, each in a fresh process."""

import subprocess
import sys
import tempfile
import time

IMPORT = "from ipm_bayes import couples"
COUNTS = {
    "country": ["Kenya"],
    "couples_both_negative": [905],
    "couples_both_positive": [33],
    "couples_woman_positive": [35.5],
    "couples_man_positive": [26.5],
    "linked_infections": [88],
    "unlinked_infections": [4],
    "person_years": [1250],
}


def seconds(*arguments: str) -> float:
    """The least of three runs, start-up and imports included."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return min(times)


def time_jobs() -> None:
    both = "couples.external_share(seed=1).summary(); couples.incidence_sources(seed=1).summary()"
    posterior = f"couples.incidence_sources(counts=pd.DataFrame({COUNTS}), seed=1).summary()"
    with tempfile.TemporaryDirectory() as folder:
        command = ("-m", "ipm_bayes", "couples")
        jobs = {
            "import pymc": ("-c", "import pymc"),
            "both models, 10,000 draws, all countries": ("-c", f"{IMPORT}; {both}"),
            "ipm-bayes couples external": (*command, "external", "--out", folder),
            "ipm-bayes couples sources": (*command, "sources", "--out", folder),
            "six sources, with one country's counts": (
                "-c",
                f"import pandas as pd; {IMPORT}; {posterior}",
            ),
        }
        times = {name: seconds(*arguments) for name, arguments in jobs.items()}
    for name, taken in times.items():
        print(f"{name:42} {taken:6.2f} s  {taken / times['import pymc']:5.2f} x import pymc")


if __name__ == "__main__":
    time_jobs()
