PYTHON := .venv/bin/python
RUN := $(PYTHON) tools/run.py
export QT_QPA_PLATFORM := offscreen

.PHONY: setup test ui-test desktop-test qgis-test lint newest newer-qgis demo package bench translations interface

setup:
	@tools/setup.sh

# With a process on each core, BLAS threads would only compete.
test ui-test desktop-test qgis-test newest: export OPENBLAS_NUM_THREADS := 1

test: setup
	$(PYTHON) -m pytest --numprocesses 2 --ignore tests/ui --ignore tests/desktop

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

# The plugin on QGIS 3.40. Its pictures go to build/newer-qgis/screenshots.
newer-qgis:
	tools/newer_qgis.sh make qgis-test

qgis-test: setup
	$(PYTHON) -m pytest --numprocesses 2 -m "not slow" tests/desktop tests/plugin tests/ui

demo: setup
	$(RUN) tools/demo.py
	@if [ -n "$$DISPLAY$$WAYLAND_DISPLAY" ]; then \
		$(RUN) tools/qgis_profile.py build/profile && \
		env -u QT_QPA_PLATFORM qgis --noversioncheck --profiles-path build/profile build/demo/example.qgz; \
	fi

package:
	python3 tools/run.py tools/package.py

bench: setup
	tools/venv.sh .venv-bench tools/requirements-bench.txt
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE .venv-bench/bin/python tools/run.py tests/benchmarks/bench_peers.py
	$(RUN) tests/benchmarks/bench_fitting.py
	$(RUN) tests/benchmarks/bench_accuracy.py
	$(RUN) tests/benchmarks/bench_shapes.py
	$(RUN) tests/benchmarks/bench_em.py
	$(RUN) tests/benchmarks/bench_targets.py
	$(RUN) tests/benchmarks/bench_passes.py
	$(RUN) tests/benchmarks/bench_qgis.py
	$(RUN) tests/benchmarks/bench_images.py

# At a release: stores what it promises to programs.
interface: setup
	$(RUN) tests/support/interface.py

translations: setup
	$(RUN) tools/translations.py $(LOCALE)
