"""Finds GPUs through stand-ins for NVIDIA's driver and LibTorch's CUDA library. Nothing is computed on them."""

import json
import os
import subprocess

from program import GROWTH, ProgramTest, call

DRIVER = """
int cuInit(unsigned) { return FAULT; }
int cuGetErrorString(int, const char** text) { return *text = "out of order", 0; }
int cuDeviceGetCount(int* count) { return *count = 2, 0; }
int cuDeviceGet(int* handle, int index) { return *handle = 10 + index, 0; }
int cuDeviceGetName(char* name, int size, int handle) { return __builtin_snprintf(name, size, "Card %d", handle), 0; }
int cuDeviceTotalMem_v2(unsigned long* bytes, int) { return *bytes = 16000000000, 0; }
int cuDeviceGetAttribute(int* value, int which, int) { return *value = which == 75 ? 8 : 6, which != 75 && which != 76; }
"""
TORCH_CUDA = """
int cudaGetDeviceCount(int* count) { return *count = 2, FAULT; }
const char* cudaGetErrorString(int) { return "the driver is too old"; }
"""


class Driver(ProgramTest):
    def library(self, name, source, fault):
        command = [os.environ.get("CXX", "c++"), "-xc++", "-", "-shared", "-fPIC", f"-DFAULT={fault}"]
        command += [f"-Wl,-soname,{name}", "-o", str(self.folder / name)]
        subprocess.run(command, input=f'extern "C" {{{source}}}', text=True, check=True)
        return self.folder / name

    def machine(self, driver_fault=0, runtime_fault=0):
        """A library that is already loaded answers for any other of its name."""
        driver = self.library("libcuda.so.1", DRIVER, driver_fault)
        torch = self.library("libtorch_cuda.so", TORCH_CUDA, runtime_fault)
        return os.environ | {"LD_PRELOAD": f"{driver}:{torch}"}

    def check(self, device, environment):
        (self.folder / "gpu.json").write_text(json.dumps(GROWTH | {"device": device}))
        return call("check", self.folder / "gpu.json", env=environment)

    def test_a_network_without_our_kernels_needs_no_module(self):
        machine = self.machine()
        done = self.check("cuda:1", machine | {"LD_DEBUG": "files"})
        self.assertEqual(done.returncode, 0, done.stderr[-1000:])
        self.assertIn("libcuda.so.1", done.stderr)
        self.assertNotIn("libansatz-cuda", done.stderr)
        self.assertIn("the last one is `cuda:1`", self.check("cuda:2", machine).stderr)

    def test_a_fault_of_the_driver_is_passed_on(self):
        self.assertIn("error 803: out of order", self.check("cuda", self.machine(driver_fault=803)).stderr)

    def test_doctor_lists_devices_that_libtorch_cannot_use(self):
        said = call("doctor", env=self.machine(runtime_fault=35)).stdout
        self.assertRegex(said, r"cuda:1 +Card 11, 16(\.0)? GB, compute capability 8\.6")
        self.assertRegex(said, "not usable: .*the driver is too old")
