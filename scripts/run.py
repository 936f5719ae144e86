"""Run a command in this checkout's own environment, which is set up on first use.

    python3 scripts/run.py ipm-bayes fit --example malawi --out results
    python3 scripts/run.py pytest

The environment is `.venv`, or the folder that IPM_BAYES_VENV names.
"""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXTRAS = {
    "pytest": "[test,nuts,notebooks]",
    "sphinx-build": "[docs]",
    "ruff": "[lint]",
    "mypy": "[lint]",
    "deptry": "[lint]",
    "lint-imports": "[lint]",
}


def main() -> int:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036 (nothing has checked the version yet)
        sys.exit("ipm_bayes needs Python 3.11 or later. Run this script with one.")
    command, *arguments = sys.argv[1:]
    home = Path(os.environ.get("IPM_BAYES_VENV", ROOT / ".venv")).resolve()
    programs = home / ("Scripts" if os.name == "nt" else "bin")
    extras = EXTRAS.get(command, "")
    stamp, wanted = home / f"installed{extras}", f"{ROOT}\n{(ROOT / 'pyproject.toml').read_text()}"
    if not stamp.exists() or stamp.read_text() != wanted:
        print(
            f"Installing into {home}. This happens once, and takes a few minutes.", file=sys.stderr
        )
        if not shutil.which("pip", path=programs):
            venv.create(home, with_pip=True)
        # Most of the modules are never imported. Python compiles the others on first use.
        install = [programs / "python", "-m", "pip", "install", "--quiet", "--no-compile"]
        if subprocess.call([*install, "-e", f"{ROOT}{extras}"], stdout=sys.stderr):
            sys.exit("The installation failed. Check the messages above, and the connection.")
        stamp.write_text(wanted)
    program = shutil.which(command, path=programs)
    if program is None:
        sys.exit(f"There is no command '{command}' in {programs}. Try ipm-bayes, python or pytest.")
    path = os.pathsep.join([str(programs), os.environ.get("PATH", "")])
    environment = os.environ | {"PATH": path}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # or every run would compile them again
    with subprocess.Popen([program, *arguments], env=environment) as child:
        while True:
            try:
                return child.wait()
            except KeyboardInterrupt:  # the command gets it too, and tidies up
                continue


if __name__ == "__main__":
    sys.exit(main())
