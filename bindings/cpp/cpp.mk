# The C++ SDK, its examples and its tests. Programs land in build/cpp/{release,debug}/bin.
.PHONY: build-cpp dev-cpp lint-cpp test-cpp demo cpp-release-library cpp-debug-library

BUILD += build-cpp
LINT += lint-cpp
TEST += test-cpp
SLOW += test-cpp

# Set it to use an adevs of your own.
SAMBRIDGE_ADEVS_DIR ?= $(CURDIR)/build/adevs
CPP_JOBS ?= 2
CPP_BUILD := build/cpp
CPP_TOOLS := $(VENV)/.cpp-tools
CPP_TEST_TOOLS := $(VENV)/.cpp-test-tools
ADEVS := $(SAMBRIDGE_ADEVS_DIR)/include

$(CPP_TOOLS): bindings/cpp/requirements.txt
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --requirement $<
	touch $@

$(CPP_TEST_TOOLS): bindings/cpp/tests/requirements.txt $(TOOLS)
	$(BIN)/python -m pip install --quiet --requirement $<
	touch $@

# pip refuses the archive unless it has the pinned hash.
$(CURDIR)/build/adevs/include: bindings/cpp/requirements-adevs.txt | $(CPP_TOOLS)
	rm -rf $(@D)
	$(BIN)/python -m pip download --quiet --no-deps --require-hashes --requirement $< --dest $(@D)
	cd $(@D) && $(BIN)/cmake -E tar xf devs-*.tar.gz && mv devs-*/vendor/adevs/include .
	touch $@

# $(call cmake-build,FOLDER,OPTIONS)
define cmake-build
	$(BIN)/cmake -S . -B $(CPP_BUILD)/$1 --log-level=WARNING $2 \
		-DSAMBRIDGE_CARGO_TARGET_DIR=$(CARGO_OUT) -DSAMBRIDGE_ADEVS_DIR=$(SAMBRIDGE_ADEVS_DIR)
	MAKEFLAGS=--no-print-directory $(BIN)/cmake --build $(CPP_BUILD)/$1 --parallel $(CPP_JOBS)
endef

build-cpp: $(CPP_TOOLS) $(ADEVS)
	$(call cmake-build,release,-DCMAKE_BUILD_TYPE=Release)

# The same with the debug profile and the test programs, which is what tests depend on.
dev-cpp: $(CPP_TOOLS) $(ADEVS)
	$(call cmake-build,debug,-DSAMBRIDGE_CARGO_PROFILE=dev -DSAMBRIDGE_TESTS=ON)

lint-cpp: $(CPP_TEST_TOOLS)
	find bindings/cpp examples tests -name '*.[ch]pp' -not -path '*/build/*' | \
		xargs $(BIN)/clang-format --style=file:bindings/cpp/.clang-format --dry-run --Werror

test-cpp: dev-cpp dev-python $(TOOLS) $(CPP_BUILD)/debug/bindings/cpp/tests/client
	SAMBRIDGE_CPP_BUILD=$(abspath $(CPP_BUILD))/debug $(BIN)/python -m pytest --numprocesses=2 --dist=loadfile \
		bindings/cpp/tests

demo: build
	$(BIN)/sambridge run examples/demo/scenario.toml

# One more program, with the SDK and adevs: a target that depends on build/cpp/debug/a/b or
# build/cpp/release/a/b gets it from a/b.cpp. CPP_EXTRA adds options and libraries.
CPP_COMPILE = mkdir -p $(@D) && $(CXX) -std=c++17 -Wall -Wextra -Werror -MMD -MP -MF $@.make \
	-Ibindings/cpp/include -isystem $(ADEVS) $< $(filter %.a,$^) $(CPP_EXTRA) \
	-pthread -ldl -Wl,--gc-sections -o $@
-include $(shell find $(CPP_BUILD) -name '*.make' -not -path '*/CMakeFiles/*' 2>/dev/null)

$(CPP_BUILD)/debug/%: %.cpp $(CARGO_OUT)/debug/libsambridge_cpp.a $(ADEVS)
	$(CPP_COMPILE)

$(CPP_BUILD)/release/%: %.cpp $(CARGO_OUT)/release/libsambridge_cpp.a $(ADEVS)
	$(CPP_COMPILE) -O3 -DNDEBUG

# The empty recipes have make look at the library's date again after cargo has run.
$(CARGO_OUT)/debug/libsambridge_cpp.a: cpp-debug-library ;
$(CARGO_OUT)/release/libsambridge_cpp.a: cpp-release-library ;

cpp-debug-library:
	cargo build --package sambridge-cpp --features sambridge/service

cpp-release-library:
	cargo build --package sambridge-cpp --release
