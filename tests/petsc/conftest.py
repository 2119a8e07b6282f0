"""Running a script under mpirun, with a Python that has petsc4py."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

# Four ranks on fewer cores, as root in a container, are fine for a test.
SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}


def interpreters():
    """FDGEN_PETSC_PYTHON if it is set; else this Python, or Debian's."""
    if named := os.environ.get("FDGEN_PETSC_PYTHON"):
        yield named, {}
    else:
        yield sys.executable, {}
        named = "/usr/bin/python3"
    for build in Path("/usr/lib/petscdir").glob("*/*-real"):
        yield named, {"PETSC_DIR": str(build)}


@pytest.fixture(scope="session")
def mpirun():
    for python, found in interpreters() if shutil.which("mpirun") else ():
        env = os.environ | SETTINGS | found
        probe = [python, "-c", "import scipy, petsc4py.PETSc"]
        if subprocess.run(probe, env=env, capture_output=True).returncode == 0:
            break
    else:
        reason = "the PETSc tests need mpirun and petsc4py: see docs/petsc.md"
        if "FDGEN_PETSC_PYTHON" in os.environ:
            pytest.fail(reason)
        pytest.skip(reason)

    def run(ranks, folder, *arguments, seconds=900):
        """A rank that hangs makes mpirun give up, with the status 110."""
        command = ["mpirun", "-n", str(ranks), python, *map(str, arguments)]
        return subprocess.run(
            command,
            cwd=folder,
            env=env | {"MPIEXEC_TIMEOUT": str(seconds), "PYTHONPATH": str(folder)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    return run
