PYTHON := .venv/bin/python
RUN := $(PYTHON) tools/run.py
export QT_QPA_PLATFORM := offscreen

.PHONY: setup test ui-test desktop-test lint newest oldest newer-qgis demo package bench translations interface

setup:
	@tools/setup.sh

# With a process on each core, BLAS threads would only compete.
test ui-test desktop-test newest oldest newer-qgis: export OPENBLAS_NUM_THREADS := 1

# With AVX-512, numpy 1.24's last bit varies from call to call, and some tests compare two fits exactly.
ifneq ($(shell grep -s -m1 -o avx512f /proc/cpuinfo),)
test: export NPY_DISABLE_CPU_FEATURES := AVX512F AVX512CD AVX512_SKX AVX512_CLX AVX512_CNL AVX512_ICL
endif

test: setup
	$(PYTHON) -m pytest --numprocesses 2 tests/core tests/plugin tests/release

ui-test: setup
	$(PYTHON) -m pytest --numprocesses 2 tests/ui -k "$(ONLY)"

desktop-test: setup
	$(PYTHON) -m pytest tests/desktop -k "$(ONLY)"

lint: setup
	tools/lint.sh

# The core on the newest numpy and scipy, without QGIS.
newest: setup
	tools/venv.sh .venv-newest tools/requirements-newest.txt
	.venv-newest/bin/python -m pytest tests/core -m "not slow"

# The core, and the imports of all the rest, on the oldest versions that a QGIS ships.
oldest:
	tools/conda_env.sh oldest python=3.9 tools/requirements-oldest.txt \
		python -m pytest tests/core tests/oldest -m "not slow"

# The plugin, its widgets and the desktop on QGIS 3.44.
newer-qgis:
	tools/newer_qgis.sh python -m pytest --numprocesses 2 -m "not slow" -k "$(ONLY)" \
		tests/desktop tests/plugin tests/ui

demo: setup
	$(RUN) tools/demo.py
	@if [ -n "$$DISPLAY$$WAYLAND_DISPLAY" ]; then \
		$(RUN) tools/qgis_profile.py build/profile && \
		env -u QT_QPA_PLATFORM qgis --noversioncheck --profiles-path build/profile build/demo/example.qgz; \
	fi

package:
	python3 tools/run.py tools/package.py

bench: setup
	$(RUN) tests/benchmarks/run_benchmarks.py $(PARTS)

# At a release: stores what it promises to programs.
interface: setup
	$(RUN) tests/support/interface.py

translations: setup
	$(RUN) tools/translations.py $(LOCALE)
