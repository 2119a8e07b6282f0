"""How long `analyze` and `verify` take on each example. The targets are 2 s and 10 s."""

import runpy
import time
from pathlib import Path

import fdgen as fd


def main() -> None:
    for path in sorted((Path(__file__).parent.parent / "examples").glob("*.py")):
        for problem in runpy.run_path(str(path)).values():
            if isinstance(problem, fd.Problem):
                start = time.perf_counter()
                str(fd.analyze(problem))
                middle = time.perf_counter()
                verdict = "passed" if fd.verify(problem).passed else "FAILED"
                print(
                    f"{problem.name}: analyze {middle - start:.1f} s, "
                    f"verify {time.perf_counter() - middle:.1f} s, {verdict}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
