# Each target installs what it lacks, configures and builds. docs/install.md lists the variables.
BUILD ?= build
PRESET ?= $(if $(CI),developer,default)
export BUILD PRESET

with_cmake = "$(CURDIR)/tools/setup/with_cmake.sh"
# With huge pages, a compiler spends less time in finding its large heap.
build = GLIBC_TUNABLES=$${GLIBC_TUNABLES:+$$GLIBC_TUNABLES:}glibc.malloc.hugetlb=1 \
  $(with_cmake) cmake --build "$(BUILD)" $(if $(JOBS),--parallel $(JOBS))

.PHONY: all demo test check-long bench package lint format setup clean
.NOTPARALLEL:

all: setup
	$(build)

demo: setup
	$(build) --target ansatz
	"$(BUILD)/bin/ansatz" run examples/burgers_profile.json --out runs/demo --force

# Tests run side by side, so threads that spin while they wait would take the cores from one another.
test: all
	@tools/setup/test_tools.sh
	OMP_WAIT_POLICY=passive KMP_BLOCKTIME=0 MKL_DOMAIN_NUM_THREADS=MKL_DOMAIN_BLAS=1 \
	  $(with_cmake) ctest --test-dir "$(BUILD)" --parallel $(or $(JOBS),$(shell nproc)) --output-on-failure --no-tests=error

check-long: setup
	$(build) --target ansatz
	ANSATZ_PROGRAM="$(abspath $(BUILD))/bin/ansatz" tests/outside/run.sh check_long

bench: setup
	$(build) --target ansatz-bench
	"$(BUILD)/bin/ansatz-bench" $(ARGS)

package: setup
	$(build) --target ansatz
	cd "$(BUILD)" && $(with_cmake) cpack

lint:
	@tools/setup/lint.sh $(FILES)

format:
	@tools/setup/lint.sh --format $(FILES)

setup:
	@tools/setup/configure.sh

clean:
	if [ -f "$(BUILD)/CMakeCache.txt" ]; then rm -r "$(BUILD)"; fi
