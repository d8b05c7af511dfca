"""Runs make and the set-up scripts among stand-ins for the programs that they call, so nothing is built or fetched."""

import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]

CMAKE = """
[ "$1" != --version ] || exec echo "cmake version $VERSION"
echo "$(basename "$0") $VERSION $*" >>"$LOG"
[ "$1" != --preset ] || { mkdir -p "$BUILD" && touch "$BUILD/CMakeCache.txt"; }
"""
PIP = """
[ "$3" = install ] || exit 0
echo "pip $*" >>"$LOG"
[ -d "$WHEEL" ] || exit 1
while [ "$1" != --target ]; do shift; done
cp -r "$WHEEL" "$2"
"""


class Setup(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.log = self.folder / "log"
        self.environment = {
            "PATH": f"{self.folder}/bin:/usr/bin:/bin",
            "HOME": str(self.folder),
            "CXX": "c++",
            "BUILD": str(self.folder / "build"),
            "LOG": str(self.log),
            "WHEEL": str(self.folder / "wheel"),
        }
        for name in ("apt-get", "apt-cache", "sudo", "nvidia-smi"):
            self.script(f"bin/{name}", "exit 0")
        self.script("bin/python3", PIP)
        self.cmake("bin", "3.25.0")
        self.cmake("wheel/cmake/data/bin", "3.31.6")
        (self.folder / "wheel/torch/share/cmake/Torch").mkdir(parents=True)

    def script(self, name, text):
        file = self.folder / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(f"#!/bin/sh\n{text}\n")
        file.chmod(0o755)

    def cmake(self, folder, version):
        for name in ("cmake", "ctest", "cpack"):
            self.script(f"{folder}/{name}", f"VERSION={version}{CMAKE}")

    def gpus(self, driver, capabilities):
        report = f"printf '%s\\n' {capabilities}" if capabilities else "echo 'Field is not valid'; exit 2"
        self.script(
            "bin/nvidia-smi",
            f'case "$1" in -L) echo "GPU 0: a GPU";; *=driver_version) echo {driver};; *=compute_cap) {report};; esac',
        )

    def execute(self, *command, succeeds=True):
        """What it said, and the calls that the stand-ins got."""
        self.log.write_text("")
        done = subprocess.run(command, env=self.environment, capture_output=True, text=True, timeout=60, check=False)
        self.assertEqual(done.returncode == 0, succeeds, done.stderr)
        return done.stderr, self.log.read_text()

    def make(self, *arguments, succeeds=True):
        return self.execute("make", "-C", SOURCE, *arguments, succeeds=succeeds)

    def test_the_cuda_wheel_is_taken_only_where_it_can_run(self):
        for driver, capabilities, wheel, words in [
            ("580.65.06", "7.5", "full", []),
            ("1000.1", "6.1 12.0", "full", []),
            ("575.57.08", "8.0", "small", ["575.57.08", "580", "TORCH=full", "Torch_DIR"]),
            ("470.256.02", "", "small", ["470.256.02", "580"]),
            ("580.65.06", "7.0 6.1", "small", ["capability 7.0", "7.5", "Torch_DIR"]),
        ]:
            with self.subTest(driver=driver, capabilities=capabilities):
                self.gpus(driver, capabilities)
                shutil.rmtree(self.folder / "build", ignore_errors=True)
                said, calls = self.make("setup")
                self.assertIn(f"-{wheel}/torch", calls)
                self.assertEqual("to use the GPU" in said, wheel == "small")
                for word in words:
                    self.assertIn(word, said)

    def test_without_a_gpu_the_small_wheel_needs_no_excuse(self):
        said, calls = self.make("setup")
        self.assertIn("-small/torch", calls)
        self.assertNotIn("GPU", said)

    def test_the_cuda_wheel_is_taken_on_request_with_a_warning(self):
        self.gpus("535.1", "8.0")
        said, calls = self.make("setup", "TORCH=full")
        self.assertIn("-full/torch", calls)
        self.assertIn("535.1", said)

    def test_a_new_nvcc_configures_again(self):
        self.make("setup")
        self.assertEqual(self.make("setup")[1], "")
        self.script("bin/nvcc", "exit 0")
        self.assertIn("--preset", self.make("setup")[1])
        self.assertEqual(self.make("setup")[1], "")
        self.script("toolkit/bin/nvcc", "exit 0")
        self.assertIn("--preset", self.make("setup", f"CUDA_HOME={self.folder}/toolkit")[1])

    def test_cmake_tries_a_new_nvcc_after_one_has_failed(self):
        (self.folder / "CMakeLists.txt").write_text(
            f'cmake_minimum_required(VERSION 3.25)\nproject(probe NONE)\ninclude("{SOURCE}/cmake/Cuda.cmake")\n'
        )
        for toolkit in ("first", "second"):
            self.script(f"{toolkit}/nvcc", f'echo {toolkit} >>"$LOG"; exit 1')
            self.environment["PATH"] = f"{self.folder}/{toolkit}:/usr/bin:/bin"
            arguments = ["-S", self.folder, "-B", self.folder / "build", "-DANSATZ_CUDA=ON"]
            self.assertEqual(set(self.execute(shutil.which("cmake"), *arguments)[1].split()), {toolkit})

    def test_a_recent_cmake_is_used_as_it_is(self):
        for version in ("3.25.0", "4.0.1"):
            self.cmake("bin", version)
            calls = self.make("all")[1]
            self.assertIn(f"cmake {version} --build", calls)
            self.assertNotIn("cmake==", calls)

    def test_an_old_cmake_is_replaced_in_every_target(self):
        self.cmake("bin", "3.9.6")
        said, calls = self.make("test", "package")
        self.assertIn("3.9.6 is too old", said)
        self.assertEqual(calls.count("cmake=="), 1)
        self.assertNotIn("3.9.6", calls)
        for call in ("cmake 3.31.6 --preset", "cmake 3.31.6 --build", "ctest 3.31.6", "cpack 3.31.6"):
            self.assertIn(call, calls)

    def test_an_old_cmake_that_cannot_be_replaced_is_named(self):
        self.cmake("bin", "3.22.1")
        shutil.rmtree(self.folder / "wheel")
        said, calls = self.make("setup", succeeds=False)
        self.assertIn("CMake 3.22.1, but the build needs 3.25", said)
        self.assertNotIn("--preset", calls)
